//! Renders figures through the public API and inspects the files.

use holstein_figures::{Axis, Figure, HeatMap, Histogram, Layer, Line, Panel, Rendered, Stroke};

fn panel(layers: impl IntoIterator<Item = Layer>) -> Panel {
    let mut panel = Panel::new(Axis::new("x"), Axis::new("y"));
    panel.layers.extend(layers);
    panel
}

fn line(label: &str, x: &[f64], y: &[f64]) -> Layer {
    let mut line = Line::new(x.to_vec(), y.to_vec());
    line.label = Some(label.into());
    Layer::Line(line)
}

fn heat_map(x: &[f64], y: &[f64], values: &[f64]) -> Layer {
    Layer::HeatMap(HeatMap::new("z", x.to_vec(), y.to_vec(), values.to_vec()))
}

fn render(panels: Vec<Panel>) -> Rendered {
    Figure::new(panels).render().unwrap()
}

fn mixed() -> Vec<Panel> {
    let histogram = Layer::Histogram(Histogram::new(vec![0.0, 1.0, 2.0], vec![3.0, 1.0]));
    vec![
        panel([line("σ_{z}", &[0.0, 1.0], &[0.0, 1.0]), histogram]),
        panel([heat_map(&[0.0, 1.0], &[0.0], &[1.0, f64::NAN])]),
    ]
}

/// The width of a PNG and its pixels.
fn decode(bytes: &[u8]) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut samples).unwrap();
    assert_eq!(frame.color_type, png::ColorType::Rgb);
    (frame.width as usize, samples.as_chunks().0.to_vec())
}

fn assert_nothing_touches_the_edge(rendered: &Rendered) {
    let (width, pixels) = decode(&rendered.png);
    let sides = pixels.chunks(width).flat_map(|row| [&row[0], &row[width - 1]]);
    let mut border = sides.chain(&pixels[..width]).chain(&pixels[pixels.len() - width..]);
    assert!(border.all(|pixel| *pixel == [255; 3]));
}

#[test]
fn output_is_byte_stable() {
    let (first, second) = (render(mixed()), render(mixed()));
    assert!(first.svg == second.svg && first.png == second.png && first.pdf == second.pdf);
}

#[test]
fn the_png_is_seven_inches_at_300_dpi_and_shows_the_data() {
    let (width, pixels) = decode(&render(mixed()).png);
    assert_eq!(width, 2100);
    assert!(pixels.contains(&[0x00, 0x72, 0xb2]) && pixels.contains(&[0xd5, 0x5e, 0x00]));
}

#[test]
fn the_pdf_embeds_its_font_and_has_no_date() {
    let pdf = String::from_utf8_lossy(&render(mixed()).pdf).into_owned();
    assert!(pdf.starts_with("%PDF-") && pdf.trim_end().ends_with("%%EOF"));
    assert!(["DejaVuSans", "/FontFile2", "/ToUnicode"].iter().all(|key| pdf.contains(key)));
    assert!(!pdf.contains("CreationDate"));
}

#[test]
fn heat_map_cells_land_where_their_indices_say() {
    let map = heat_map(&[0.0, 1.0], &[0.0, 1.0], &[0.0, 1.0, 0.0, 0.0]);
    let (width, pixels) = decode(&render(vec![panel([map])]).png);
    let height = pixels.len() / width;
    let at = |across: usize, down: usize| pixels[height * down / 10 * width + width * across / 10];
    let (dark, bright) = ([0x44, 0x01, 0x54], [0xfd, 0xe7, 0x25]);
    assert_eq!([at(3, 2), at(6, 2), at(3, 6), at(6, 6)], [dark, dark, dark, bright]);
}

#[test]
fn labels_stay_text() {
    let svg = render(vec![panel([line("<b>&\"\u{1}_{<i>} 漢", &[0.0], &[0.0])])]).svg;
    assert!(svg.contains("&lt;b&gt;&amp;&quot;<tspan") && svg.contains("&lt;i&gt;</tspan>"));
    assert!(!svg.contains('\u{1}'));
}

#[test]
fn long_labels_stay_on_the_page() {
    let long = "Ŵide words_{ij} ".repeat(12) + &"W".repeat(70);
    let mut crowded = panel([line(&long, &[0.0, 1e-9], &[1.0, 1.0 + 1e-9])]);
    (crowded.x.label, crowded.y.label) = (long.clone(), long.clone());
    crowded.title = Some(long.clone());
    let mut figure = Figure::new(vec![crowded]);
    figure.title = Some(long);
    assert_nothing_touches_the_edge(&figure.render().unwrap());
}

#[test]
fn a_legend_is_shared_only_if_the_panels_agree() {
    let labelled = |label| panel([line(label, &[0.0, 1.0], &[0.0, 1.0])]);
    let count = |labels: [&'static str; 3]| {
        render(labels.map(labelled).into()).svg.matches(">one<").count()
    };
    assert_eq!(count(["one", "one", "one"]), 1);
    assert_eq!(count(["one", "one", "two"]), 2);
}

#[test]
fn degenerate_data_is_drawn() {
    let samples: [&[f64]; 11] = [
        &[],
        &[0.0],
        &[2.0, 2.0],
        &[-3.0, -1.0],
        &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY],
        &[f64::MIN, f64::MAX],
        &[f64::MAX],
        &[f64::MIN],
        &[5e-324, 1e-323],
        &[1e-300, 1.0, 1e300],
        &[1.0, 1.0 + f64::EPSILON],
    ];
    let limits =
        [(None, None), (Some(0.5), None), (None, Some(f64::MIN)), (Some(0.0), Some(1e-300))];
    for (log, (min, max)) in [false, true].into_iter().flat_map(|log| limits.map(|l| (log, l))) {
        let panels = samples.map(|values| {
            let finite: Vec<f64> = values.iter().copied().filter(|v| v.is_finite()).collect();
            let mut curve = Line::new(values.to_vec(), values.to_vec());
            (curve.error, curve.stroke) = (Some(values.to_vec()), Stroke::Dashed);
            (curve.markers, curve.label) = (log, Some(values.len().to_string()));
            let heights = finite.iter().skip(1).copied().collect();
            let mut map =
                HeatMap::new("", finite.clone(), finite.clone(), finite.repeat(finite.len()));
            (map.log, map.min, map.max) = (log, min, max);
            let layers = [
                Layer::Line(curve),
                Layer::Histogram(Histogram::new(finite, heights)),
                Layer::HeatMap(map),
            ];
            layers.map(|layer| {
                let mut panel = panel([layer]);
                (panel.x.log, panel.y.log, panel.y.min, panel.y.max) = (log, log, min, max);
                panel
            })
        });
        let rendered = render(panels.concat());
        let mut markup = rendered.svg.lines().filter(|element| !element.starts_with("<image"));
        assert!(markup.all(|element| !element.contains("NaN") && !element.contains("inf")));
        assert_nothing_touches_the_edge(&rendered);
    }
}

#[test]
fn large_data_gives_small_files() {
    let x: Vec<f64> = (0..100_000).map(f64::from).collect();
    let noise: Vec<f64> = x.iter().map(|x| (x * x).sin()).collect();
    let values: Vec<f64> = (0..250_000).map(f64::from).collect();
    let map = heat_map(&x[..500], &x[..500], &values);
    assert!(render(vec![panel([line("noise", &x, &noise)]), panel([map])]).svg.len() < 300_000);
}

#[test]
fn contradictions_are_explained() {
    let problem = |bad| Figure::new(vec![panel([]), bad]).render().unwrap_err().to_string();
    assert_eq!(
        problem(panel([line("", &[1.0, 2.0, 3.0], &[1.0, 2.0])])),
        "panel 2: in layer 1, the line has 3 x values but 2 y values"
    );
    let histogram = Layer::Histogram(Histogram::new(vec![0.0, 1.0], vec![1.0, 1.0]));
    assert!(problem(panel([histogram])).ends_with("2 heights need 3 edges, not 2"));
    assert!(problem(panel([heat_map(&[0.0], &[0.0], &[])])).ends_with("1 × 1 cells but 0 values"));
    assert!(problem(panel([heat_map(&[1.0, 0.0], &[], &[])])).contains("must ascend"));
    let mut reversed = panel([]);
    (reversed.y.min, reversed.y.max) = (Some(2.0), Some(1.0));
    assert!(problem(reversed).ends_with("the y axis has min 2.0, which is not below its max 1.0"));
    assert!(Figure::new(Vec::new()).render().is_err());
}
