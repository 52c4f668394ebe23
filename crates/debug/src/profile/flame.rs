//! A profile as a flame graph in SVG. The file has no script, so that it can be shown wherever a picture can.

use std::io::{self, Write};

use super::summary::{CallStack, Profile};

const WIDTH: f64 = 1200.0;
const MARGIN: f64 = 10.0;
const HEADING_HEIGHT: usize = 40;
const ROW_HEIGHT: usize = 18;
const CHARACTER_WIDTH: f64 = 7.3;
const PADDING: f64 = 3.0;
/// Narrower boxes are left out.
const MIN_WIDTH: f64 = 0.1;

/// A box, with its place in pixels from the left and in rows from the bottom.
struct Bar<'a> {
    call_stack: &'a CallStack,
    x: f64,
    width: f64,
    row: usize,
}

impl Profile {
    pub fn write_flame_graph(&self, out: &mut dyn Write) -> io::Result<()> {
        let title = &*self.title;
        let bars = self.bars();
        let top_row = bars.iter().map(|bar| bar.row).max().unwrap_or(0);
        let height = HEADING_HEIGHT + (top_row + 1) * ROW_HEIGHT + MARGIN as usize;
        writeln!(
            out,
            r##"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="monospace" font-size="12">
<style>g:hover rect {{ stroke: #222; }}</style>
<rect width="100%" height="100%" fill="#fbfaf7"/>
<text x="{MARGIN}" y="24" font-size="15">{}: {} instructions</text>"##,
            escaped(title),
            self.call_stacks[0].total
        )?;
        for bar in &bars {
            self.write_bar(bar, HEADING_HEIGHT + (top_row - bar.row) * ROW_HEIGHT, out)?;
        }
        writeln!(out, "</svg>")
    }

    fn bars(&self) -> Vec<Bar<'_>> {
        let (root, width) = (&self.call_stacks[0], WIDTH - 2.0 * MARGIN);
        let scale = width / root.total.max(1) as f64;
        let (mut bars, mut pending) = (Vec::new(), vec![Bar { call_stack: root, x: MARGIN, width, row: 0 }]);
        while let Some(bar) = pending.pop() {
            let mut x = bar.x;
            for call_stack in self.callees(bar.call_stack) {
                let width = call_stack.total as f64 * scale;
                pending.extend((width >= MIN_WIDTH).then_some(Bar {
                    call_stack,
                    x,
                    width,
                    row: bar.row + 1,
                }));
                x += width;
            }
            bars.push(bar);
        }
        bars
    }

    fn write_bar(
        &self,
        &Bar { call_stack, x, width, row }: &Bar,
        y: usize,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let CallStack { name, own, total, .. } = call_stack;
        let percent = self.percent(*total);
        write!(
            out,
            "<g><title>{}: {total} instructions ({percent:.2}%), {own} of them its own</title>",
            escaped(name)
        )?;
        let fill = if row == 0 || name.starts_with('[') { "#c9d3de".into() } else { colour(name) };
        // A hairline between neighbours, where there is room for one.
        let (drawn, height) = (if width > 3.0 { width - 0.7 } else { width }, ROW_HEIGHT - 1);
        write!(
            out,
            r#"<rect x="{x:.2}" y="{y}" width="{drawn:.2}" height="{height}" rx="2" fill="{fill}"/>"#
        )?;
        if let Some(label) = label(name, width) {
            write!(
                out,
                r#"<text x="{:.2}" y="{}">{}</text>"#,
                x + PADDING,
                y + ROW_HEIGHT - 5,
                escaped(&label)
            )?;
        }
        writeln!(out, "</g>")
    }
}

/// As much of `name` as fits, if that is worth reading.
fn label(name: &str, width: f64) -> Option<String> {
    let room = ((width - 2.0 * PADDING) / CHARACTER_WIDTH) as usize;
    if name.chars().count() <= room {
        return Some(name.into());
    }
    (room >= 4).then(|| name.chars().take(room - 1).chain(['…']).collect())
}

/// A warm colour that depends only on `name`, so that a function has the same one everywhere.
fn colour(name: &str) -> String {
    let hash = name.bytes().fold(0u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x9e37_79b1));
    let [shade, tint, ..] = hash.to_be_bytes();
    format!("#f6{:02x}{:02x}", 140 + shade / 3, 70 + tint / 5)
}

/// `text`, which has no control characters, as character data of XML.
fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
