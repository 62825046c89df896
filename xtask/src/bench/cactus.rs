//! A cactus plot: for each solver, how many files it solves within each time.

const COLOURS: [&str; 5] = ["#1f5f9e", "#d9480f", "#2b8a3e", "#0b7285", "#862e9c"];
const LEFT: f64 = 70.0;
const WIDTH: f64 = 520.0;
const BOTTOM: f64 = 310.0;
const HEIGHT: f64 = 280.0;
const LEAST_EXPONENT: i32 = -3;

fn text(x: f64, y: f64, anchor: &str, colour: &str, content: &str) -> String {
    format!(
        "<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\" fill=\"{colour}\">{content}</text>\n"
    )
}

pub(super) fn draw(curves: Vec<(String, Vec<f64>)>, files: usize, limit: f64) -> String {
    let x = |solved: usize| LEFT + WIDTH * solved as f64 / files as f64;
    let y = |seconds: f64| {
        BOTTOM
            - HEIGHT * (seconds.log10() - f64::from(LEAST_EXPONENT)).max(0.0)
                / (limit.log10() - f64::from(LEAST_EXPONENT))
    };
    let mut svg = String::from(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"720\" height=\"360\" font-family=\"sans-serif\" font-size=\"13\">\n<rect width=\"720\" height=\"360\" fill=\"white\"/>\n",
    );
    for seconds in (LEAST_EXPONENT..)
        .map(|exponent| 10f64.powi(exponent))
        .take_while(|&seconds| seconds <= limit)
    {
        svg += &format!(
            "<path d=\"M{LEFT} {:.0}h{WIDTH}\" stroke=\"#dee2e6\"/>\n",
            y(seconds)
        );
        svg += &text(
            LEFT - 8.0,
            y(seconds) + 4.0,
            "end",
            "black",
            &format!("{seconds} s"),
        );
    }
    svg.extend((0..=4).map(|quarter| files * quarter / 4).map(|solved| {
        text(
            x(solved),
            BOTTOM + 18.0,
            "middle",
            "black",
            &solved.to_string(),
        )
    }));
    svg += &text(
        LEFT + WIDTH / 2.0,
        BOTTOM + 40.0,
        "middle",
        "black",
        &format!("files solved within that time, of {files}"),
    );
    for (place, ((name, mut times), colour)) in
        curves.into_iter().zip(COLOURS.iter().cycle()).enumerate()
    {
        times.sort_by(f64::total_cmp);
        let points: Vec<String> = times
            .iter()
            .enumerate()
            .map(|(earlier, &seconds)| format!("{:.1},{:.1}", x(earlier + 1), y(seconds)))
            .collect();
        svg += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n",
            points.join(" ")
        );
        svg += &text(
            LEFT + WIDTH + 20.0,
            50.0 + 20.0 * place as f64,
            "start",
            colour,
            &format!("{name}: {}", times.len()),
        );
    }
    svg + "</svg>\n"
}
