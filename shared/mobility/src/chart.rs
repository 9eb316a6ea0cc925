//! Line and bar charts as SVG, with no script, font or other file behind them.

use std::fmt::{self, Display, Formatter};

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 400.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 72.0;
const BOTTOM: f64 = HEIGHT - 56.0;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/// A line with more points than this gets no dots.
const MOST_DOTS: usize = 30;

#[derive(Clone, Debug)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub x: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug)]
pub enum Axis {
    /// Each series is a line over these rising numbers.
    Lines(Vec<f64>),
    /// Each series has a bar at each of these names.
    Bars(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    /// One for each entry of the axis. Those that are not finite are left out.
    pub values: Vec<f64>,
}

/// One picture of the charts, two to a row.
pub fn svg(charts: &[Chart]) -> String {
    let width = WIDTH * charts.len().clamp(1, 2) as f64;
    let height = HEIGHT * charts.len().div_ceil(2).max(1) as f64;
    let panels = charts.iter().enumerate().map(|(index, chart)| {
        let (x, y) = (WIDTH * (index % 2) as f64, HEIGHT * (index / 2) as f64);
        format!("<g transform='translate({x} {y})'>\n{}</g>\n", Panel(chart))
    });
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}' \
         font-family='sans-serif' font-size='13' text-anchor='middle'>\n\
         <rect width='{width}' height='{height}' fill='white'/>\n{}</svg>\n",
        panels.collect::<String>()
    )
}

/// Maps numbers to pixels, between two round ends.
struct Scale {
    step: f64,
    /// The ends, in steps.
    ticks: (i64, i64),
    pixels: (f64, f64),
}

impl Scale {
    fn covering(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
        let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let least_step = if high > low { (high - low) / 8.0 } else { low.abs().max(1.0) / 8.0 };
        let power = 10f64.powf(least_step.log10().floor());
        let step =
            power * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * power >= least_step).unwrap_or(10.0);
        // The margin keeps 0.3 / 0.1 from counting as less than 3.
        let first = (low / step + 1e-9).floor() as i64;
        Self { step, ticks: (first, ((high / step - 1e-9).ceil() as i64).max(first + 1)), pixels }
    }

    fn pixel(&self, value: f64) -> f64 {
        let share = (value / self.step - self.ticks.0 as f64) / (self.ticks.1 - self.ticks.0) as f64;
        self.pixels.0 + share * (self.pixels.1 - self.pixels.0)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10()).ceil() as usize;
        let values = (self.ticks.0..=self.ticks.1).map(|tick| tick as f64 * self.step);
        values.map(move |value| (self.pixel(value), format!("{value:.decimals$}")))
    }
}

struct Panel<'a>(&'a Chart);

impl Display for Panel<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let values = self.0.series.iter().flat_map(|series| series.values.iter().copied());
        let y = Scale::covering(values.chain([0.0]), (BOTTOM, TOP));
        self.frame(out, &y)?;
        self.legend(out)?;
        match &self.0.x {
            Axis::Lines(numbers) => self.lines(out, numbers, &y),
            Axis::Bars(names) => self.bars(out, names, &y),
        }
    }
}

impl Panel<'_> {
    fn coloured(&self) -> impl Iterator<Item = (&Series, &str)> {
        self.0.series.iter().zip(COLOURS.into_iter().cycle())
    }

    fn frame(&self, out: &mut Formatter<'_>, y: &Scale) -> fmt::Result {
        let centre = (LEFT + RIGHT) / 2.0;
        text(out, (centre, 26.0), "font-size='16' font-weight='bold'", &self.0.title)?;
        text(out, (centre, HEIGHT - 14.0), "", &self.0.x_label)?;
        text(out, (-(TOP + BOTTOM) / 2.0, 18.0), "transform='rotate(-90)'", &self.0.y_label)?;
        y.ticks().try_for_each(|(pixel, label)| {
            writeln!(out, "<path d='M{LEFT} {pixel:.1}H{RIGHT}' stroke='#ddd'/>")?;
            text(out, (LEFT - 8.0, pixel + 4.0), "text-anchor='end'", &label)
        })
    }

    fn legend(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut left = LEFT;
        for (series, colour) in self.coloured().filter(|(series, _)| !series.name.is_empty()) {
            writeln!(out, "<rect x='{left}' y='42' width='12' height='12' fill='{colour}'/>")?;
            text(out, (left + 17.0, 53.0), "text-anchor='start'", &series.name)?;
            left += 34.0 + 7.0 * series.name.chars().count() as f64;
        }
        Ok(())
    }

    fn lines(&self, out: &mut Formatter<'_>, numbers: &[f64], y: &Scale) -> fmt::Result {
        let x = Scale::covering(numbers.iter().copied(), (LEFT, RIGHT));
        x.ticks().try_for_each(|(pixel, label)| text(out, (pixel, BOTTOM + 20.0), "", &label))?;
        for (series, colour) in self.coloured() {
            let pixels =
                numbers.iter().zip(&series.values).map(|(&at, &value)| (x.pixel(at), y.pixel(value)));
            let points: Vec<_> = pixels.filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
            write!(out, "<polyline fill='none' stroke='{colour}' stroke-width='2' points='")?;
            points.iter().try_for_each(|(x, y)| write!(out, "{x:.1},{y:.1} "))?;
            writeln!(out, "'/>")?;
            for (x, y) in points.iter().filter(|_| points.len() <= MOST_DOTS) {
                writeln!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='3' fill='{colour}'/>")?;
            }
        }
        Ok(())
    }

    fn bars(&self, out: &mut Formatter<'_>, names: &[String], y: &Scale) -> fmt::Result {
        let group = (RIGHT - LEFT) / names.len() as f64;
        let width = 0.8 * group / self.0.series.len() as f64;
        for (index, name) in names.iter().enumerate() {
            let start = LEFT + group * index as f64;
            text(out, (start + group / 2.0, BOTTOM + 20.0), "", name)?;
            for (rank, (series, colour)) in self.coloured().enumerate() {
                let Some(&value) = series.values.get(index).filter(|value| value.is_finite()) else {
                    continue;
                };
                let (left, top) = (start + 0.1 * group + width * rank as f64, y.pixel(value.max(0.0)));
                let height = y.pixel(value.min(0.0)) - top;
                writeln!(
                    out,
                    "<rect x='{left:.1}' y='{top:.1}' width='{width:.1}' height='{height:.1}' fill='{colour}'/>"
                )?;
            }
        }
        Ok(())
    }
}

fn text(out: &mut Formatter<'_>, (x, y): (f64, f64), attributes: &str, words: &str) -> fmt::Result {
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    // XML has no way to write these.
    let words =
        words.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
    writeln!(out, "<text x='{x:.1}' y='{y:.1}' {attributes}>{words}</text>")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draw(x: Axis, name: &str, values: &[f64]) -> String {
        let series = vec![Series { name: name.to_owned(), values: values.to_vec() }];
        svg(&[Chart { title: name.to_owned(), x_label: String::new(), y_label: String::new(), x, series }])
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        let labels = |values: &[f64]| {
            let scale = Scale::covering(values.iter().copied(), (0.0, 1.0));
            scale.ticks().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(&[0.0, 93.0]), "0 20 40 60 80 100");
        assert_eq!(labels(&[0.3, 1.0]), "0.3 0.4 0.5 0.6 0.7 0.8 0.9 1.0");
        assert_eq!(labels(&[-3.0, 1.5]), "-3 -2 -1 0 1 2");
    }

    #[test]
    fn marks_lie_where_their_values_say() {
        assert!(
            draw(Axis::Lines(vec![0.0, 8.0]), "", &[0.0, 8.0]).contains("points='70.0,344.0 616.0,72.0 '")
        );
        let bars = draw(Axis::Bars(vec!["up".into(), "down".into()]), "", &[4.0, -4.0]);
        assert!(bars.contains("y='72.0' width='218.4' height='136.0'"), "{bars}");
        assert!(bars.contains("y='208.0' width='218.4' height='136.0'"), "{bars}");
    }

    #[test]
    fn odd_values_and_names_leave_the_picture_whole() {
        for values in [&[][..], &[0.0], &[f64::NAN, f64::INFINITY]] {
            for x in [Axis::Lines(vec![5.0, 5.0]), Axis::Lines(vec![]), Axis::Bars(vec!["<b>".into()])] {
                let picture = draw(x, "<b>&\0", values);
                assert!(picture.contains("&lt;b&gt;&amp; <"));
                assert!(!["NaN", "inf", "<b>"].iter().any(|flaw| picture.contains(flaw)), "{picture}");
            }
        }
    }
}
