//! NumPy's files, as the text of a table of columns.

use std::error::Error;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use npyz::{NpyFile, Order};
use zip::ZipArchive;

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
    Some(text.map_err(|error| format!("cannot read {} as NumPy's: {error}", path.display())))
}

impl Array {
    /// It may have so many numbers at `most`. It is `None` if they are not real.
    fn read(name: &str, bytes: impl Read, most: usize) -> Outcome<Option<Self>> {
        let file = NpyFile::new(bytes)?;
        let shape = Vec::from_iter(file.shape().iter().map(|&length| length as usize));
        if size_of(&shape) > most {
            return Err(too_large());
        }
        let stride = |dimension: usize| match file.order() {
            Order::C => size_of(&shape[dimension + 1..]),
            Order::Fortran => size_of(&shape[..dimension]),
        };
        let strides = (0..shape.len()).map(stride).collect();
        let numbers = match file.dtype().descr().trim_matches(['\'', '<', '>']) {
            "f8" => file.into_vec()?,
            "f4" => file.into_vec::<f32>()?.into_iter().map(f64::from).collect(),
            "i4" => file.into_vec::<i32>()?.into_iter().map(f64::from).collect(),
            "i8" => file.into_vec::<i64>()?.into_iter().map(|whole| whole as f64).collect(),
            _ => return Ok(None),
        };
        Ok(Some(Self { name: name.into(), shape, strides, numbers }))
    }

    /// The same numbers with a larger `shape`. A single row of them runs along the dimension that
    /// is as long.
    fn spread_over(self, shape: &[usize]) -> Outcome<Self> {
        let fitting = Vec::from_iter((0..shape.len()).filter(|&n| self.shape == [shape[n]]));
        let strides = match fitting[..] {
            _ if self.shape == shape => self.strides,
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
    let array = Array::read("", BufReader::new(File::open(path)?), MOST_NUMBERS)?
        .ok_or("it does not hold plain real numbers; save it with `astype(float)`")?;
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

/// Single numbers and texts are remarks, and give no columns.
fn of_named_arrays(path: &Path) -> Outcome<String> {
    let mut archive = ZipArchive::new(BufReader::new(File::open(path)?))?;
    let (mut arrays, mut room) = (Vec::new(), MOST_NUMBERS);
    for index in 0..archive.len() {
        let entry = archive.by_index(index)?;
        let name = entry.name()?.trim_end_matches(".npy").to_owned();
        let array = Array::read(&name, entry, room)?.filter(|own| own.numbers.len() > 1);
        room -= array.as_ref().map_or(0, |own| own.numbers.len());
        arrays.extend(array);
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
    Ok(format!("{headings}\n{}", lines(size, |row, column| columns[column].at(row))))
}
