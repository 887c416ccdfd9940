//! Reads `_{...}` and `^{...}`.

/// Longer labels end in an ellipsis, which bounds the size of the page.
const MAX_CHARACTERS: usize = 600;
const SCRIPT_SCALE: f64 = 0.72;
const SMALLEST_SCALE: f64 = 0.55;
const SUPERSCRIPT_RISE: f64 = 0.4;
const SUBSCRIPT_RISE: f64 = -0.2;

/// The size and the height above the baseline of a character, as fractions of the font size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Script {
    pub scale: f64,
    pub rise: f64,
}

impl Script {
    pub const PLAIN: Self = Self { scale: 1.0, rise: 0.0 };

    fn nested(self, rise: f64) -> Self {
        Self {
            scale: (self.scale * SCRIPT_SCALE).max(SMALLEST_SCALE),
            rise: (self.rise + rise * self.scale).clamp(-0.6, 1.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Glyph {
    pub character: char,
    pub script: Script,
}

pub fn parse(label: &str) -> Vec<Glyph> {
    let mut glyphs = Vec::new();
    read(&printable(label), Script::PLAIN, &mut glyphs);
    glyphs
}

/// Collapses white space and drops what XML forbids.
fn printable(label: &str) -> Vec<char> {
    let allowed = |c: &char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    let words: Vec<String> = label
        .split([' ', '\t', '\n', '\r'])
        .map(|word| word.chars().filter(allowed).collect::<String>())
        .filter(|word| !word.is_empty())
        .collect();
    let mut characters: Vec<char> = words.join(" ").chars().collect();
    if characters.len() > MAX_CHARACTERS {
        characters.truncate(MAX_CHARACTERS);
        characters.push('…');
    }
    characters
}

fn read(mut rest: &[char], script: Script, glyphs: &mut Vec<Glyph>) {
    while let [character, tail @ ..] = rest {
        rest = tail;
        if matches!(character, '_' | '^')
            && let Some(end) = closing_brace(tail)
        {
            let rise = if *character == '^' { SUPERSCRIPT_RISE } else { SUBSCRIPT_RISE };
            read(&tail[1..end], script.nested(rise), glyphs);
            rest = &tail[end + 1..];
        } else {
            glyphs.push(Glyph { character: *character, script });
        }
    }
}

/// Where the brace that starts `text` closes, if there is one and it does.
fn closing_brace(text: &[char]) -> Option<usize> {
    if text.first() != Some(&'{') {
        return None;
    }
    let mut depth = 0;
    text.iter().position(|&character| {
        depth += i32::from(character == '{') - i32::from(character == '}');
        depth == 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn characters(label: &str) -> String {
        parse(label).iter().map(|glyph| glyph.character).collect()
    }

    #[test]
    fn only_closed_braces_are_markup() {
        for plain in ["non_markovian", "x^2", "a_{b", "{a}", "}_", "^"] {
            assert_eq!(characters(plain), plain);
            assert!(parse(plain).iter().all(|glyph| glyph.script == Script::PLAIN));
        }
    }

    #[test]
    fn scripts_nest() {
        assert_eq!(characters("e^{t_{0}}x"), "et0x");
        let rise: Vec<f64> = parse("e^{t_{0}}x").iter().map(|glyph| glyph.script.rise).collect();
        assert!(rise[1] > rise[2] && rise[2] > 0.0 && rise[3] == 0.0);
    }

    #[test]
    fn control_characters_go_but_still_separate_lines() {
        assert_eq!(characters(" a\0\u{1b}b\r\n c\u{ffff} "), "ab c");
    }
}
