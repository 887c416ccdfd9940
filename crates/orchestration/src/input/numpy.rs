//! NumPy's files, as the text of a table of columns.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use npyz::{Deserialize, NpyFile, Order};
use zip::ZipArchive;
use zip::result::ZipError;

/// As text, so many are about as long as the longest table.
const MOST_NUMBERS: usize = 3_000_000;
/// A spline needs so many rows.
const FEWEST_ROWS: usize = 4;

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Array {
    name: String,
    shape: Vec<usize>,
    /// How far apart the neighbours along each dimension are stored.
    strides: Vec<usize>,
    numbers: Vec<f64>,
}

/// Gives `None` unless the `path` has the extension of such a file.
pub(super) fn read_as_text(path: &Path) -> Option<Result<String, String>> {
    let text = match path.extension()?.to_ascii_lowercase().to_str()? {
        "npy" => of_one_array(path),
        "npz" => of_named_arrays(path),
        _ => return None,
    };
    let explain = |error: Box<dyn Error>| {
        let is_damaged = path.exists() && (error.is::<io::Error>() || error.is::<ZipError>());
        let advice = if is_damaged {
            "; it may be damaged or cut short, so save or copy it again"
        } else {
            ""
        };
        format!("cannot read {} as NumPy's: {error}{advice}", path.display())
    };
    Some(text.map_err(explain))
}

impl Array {
    /// It may have so many numbers at `most`. It is `None` if they are not real.
    fn read(name: &str, file: NpyFile<impl Read>, most: usize) -> Outcome<Option<Self>> {
        let shape = Vec::from_iter(file.shape().iter().map(|&length| length as usize));
        if size_of(&shape) > most {
            return Err(too_large());
        }
        let stride = |dimension: usize| match file.order() {
            Order::C => size_of(&shape[dimension + 1..]),
            Order::Fortran => size_of(&shape[..dimension]),
        };
        let strides = (0..shape.len()).map(stride).collect();
        let numbers = match file.dtype().descr().trim_matches(['\'', '<', '>', '|']) {
            "f8" => file.into_vec()?,
            "f4" => widened::<f32>(file)?,
            "i2" => widened::<i16>(file)?,
            "i4" => widened::<i32>(file)?,
            "i8" => file.into_vec::<i64>()?.into_iter().map(|whole| whole as f64).collect(),
            _ => return Ok(None),
        };
        Ok(Some(Self { name: name.into(), shape, strides, numbers }))
    }

    /// The same numbers with a larger `shape`, as NumPy broadcasts them. But a single row runs
    /// along the dimension that is as long.
    fn spread_over(self, shape: &[usize]) -> Outcome<Self> {
        let fitting = Vec::from_iter((0..shape.len()).filter(|&n| self.shape == [shape[n]]));
        let broadcasts = self.shape.len() == shape.len()
            && self.shape.iter().zip(shape).all(|(own, whole)| [1, *whole].contains(own));
        let stride = |(&stride, &length): (&usize, &usize)| if length == 1 { 0 } else { stride };
        let strides = match fitting[..] {
            _ if broadcasts => self.strides.iter().zip(&self.shape).map(stride).collect(),
            [only] => (0..shape.len()).map(|dimension| usize::from(dimension == only)).collect(),
            _ => {
                let (name, own) = (&self.name, &self.shape);
                let fault = if fitting.is_empty() { "none" } else { "more than one" };
                return Err(format!(
                    "`{name}` has the shape {own:?}, which fits {fault} of the dimensions of \
                     {shape:?}; save only arrays of one shape, such as those of `np.meshgrid`"
                )
                .into());
            }
        };
        Ok(Self { shape: shape.into(), strides, ..self })
    }

    /// The number at an `index`, counted with the last dimension varying fastest.
    fn at(&self, mut index: usize) -> f64 {
        let mut place = 0;
        for (length, stride) in self.shape.iter().zip(&self.strides).rev() {
            (place, index) = (place + index % length * stride, index / length);
        }
        self.numbers[place]
    }
}

fn widened<T: Deserialize + Into<f64>>(file: NpyFile<impl Read>) -> Outcome<Vec<f64>> {
    Ok(file.into_vec::<T>()?.into_iter().map(T::into).collect())
}

fn size_of(shape: &[usize]) -> usize {
    shape.iter().fold(1, |size, &length| size.saturating_mul(length))
}

fn too_large() -> Box<dyn Error> {
    format!("it has over {MOST_NUMBERS} numbers; save only the arrays that are needed").into()
}

fn lines([rows, columns]: [usize; 2], number: impl Fn(usize, usize) -> f64) -> String {
    let line = |row: usize| {
        let cells = (0..columns).map(|column| format!("{:?}", number(row, column)));
        Vec::from_iter(cells).join("\t") + "\n"
    };
    (0..rows).map(line).collect()
}

fn of_one_array(path: &Path) -> Outcome<String> {
    let array = Array::read("", NpyFile::new(BufReader::new(File::open(path)?))?, MOST_NUMBERS)?;
    as_columns(&array.ok_or(
        "it is no plain array of float32, float64 or whole numbers; save `np.column_stack([x, \
         y]).astype(float)`",
    )?)
}

fn as_columns(array: &Array) -> Outcome<String> {
    match array.shape[..] {
        [rows, columns] if rows >= columns => {
            Ok(lines([rows, columns], |row, column| array.at(row * columns + column)))
        }
        [columns, rows] if columns < FEWEST_ROWS => {
            Ok(lines([rows, columns], |row, column| array.at(column * rows + row)))
        }
        _ => Err(format!(
            "it has the shape {:?}, and a table has a row for each point and a few columns; save \
             `np.column_stack([x, y])`, or named arrays by `np.savez`",
            array.shape
        )
        .into()),
    }
}

/// Single numbers and texts become comments, since they may name a unit or a Fermi level.
fn of_named_arrays(path: &Path) -> Outcome<String> {
    let mut archive = ZipArchive::new(BufReader::new(File::open(path)?))?;
    let (mut arrays, mut comments, mut room) = (Vec::new(), String::new(), MOST_NUMBERS);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        let name = entry.name()?.trim_end_matches(".npy").to_owned();
        let file = NpyFile::new(&mut entry)?;
        if file.len() == 1 && file.dtype().descr().contains('U') {
            comments +=
                &format!("# {name}: {}\n", file.into_vec::<String>()?.concat().escape_debug());
        } else if let Some(array) = Array::read(&name, file, room)? {
            // The checksum is tested only at the end of an entry.
            io::copy(&mut entry.take(1), &mut io::sink())?;
            room -= array.numbers.len();
            match array.numbers[..] {
                [] => {}
                [only] => comments += &format!("# {name} = {only}\n"),
                _ => arrays.push(array),
            }
        }
    }
    if let [only] = &arrays[..] {
        return Ok(comments + &as_columns(only)?);
    }
    let largest = arrays.iter().max_by_key(|array| array.numbers.len());
    let shape = largest.ok_or("it has no array of real numbers; save some")?.shape.clone();
    if size_of(&shape) * arrays.len() > MOST_NUMBERS {
        return Err(too_large());
    }
    let columns = arrays.into_iter().map(|own| own.spread_over(&shape));
    let columns = columns.collect::<Outcome<Vec<_>>>()?;
    let headings = Vec::from_iter(columns.iter().map(|own| own.name.as_str())).join("\t");
    let size = [size_of(&shape), columns.len()];
    Ok(format!("{comments}{headings}\n{}", lines(size, |row, column| columns[column].at(row))))
}
