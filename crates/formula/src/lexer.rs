//! Splits a formula into tokens, accepting the characters that people paste from papers.

use std::ops::Range;

use crate::FormulaError;
use crate::builtins::Binary;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name(String),
    Operator(Binary),
    Open,
    Close,
    Comma,
    End,
}

pub(crate) type Placed = (Token, Range<usize>);

fn plain(letter: char) -> char {
    match letter {
        '−' | '–' | '‐' | '‑' => '-',
        '×' | '·' | '⋅' | '∗' => '*',
        '÷' | '∕' => '/',
        'ϵ' | 'ɛ' => 'ε',
        'µ' => 'μ',
        '\u{212b}' => 'Å',
        other => other,
    }
}

/// Replaces look-alikes, such as a typeset minus or a lunate epsilon, by the usual character.
pub fn plain_letters(text: &str) -> String {
    text.chars().map(plain).collect()
}

fn starts_name(letter: char) -> bool {
    letter.is_alphabetic() || letter == '_'
}

fn continues_name(letter: char) -> bool {
    starts_name(letter) || letter.is_ascii_digit() || ('₀'..='₉').contains(&letter)
}

/// Whether a formula could refer to `text` as one name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Reads one finite decimal number. It may have a typeset minus or a Fortran exponent (`1d-3`).
pub fn parse_number(text: &str) -> Option<f64> {
    let text = plain_letters(text.trim()).replace(['d', 'D'], "e");
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

fn number_end(letters: &[char], start: usize) -> usize {
    let skip = |from: usize, wanted: fn(&char) -> bool| {
        from + letters[from..].iter().take_while(|letter| wanted(letter)).count()
    };
    let mantissa_end = skip(start, |letter| letter.is_ascii_digit() || *letter == '.');
    match letters[mantissa_end..] {
        ['e' | 'E' | 'd' | 'D', '0'..='9', ..] => skip(mantissa_end + 1, char::is_ascii_digit),
        ['e' | 'E' | 'd' | 'D', '+' | '-', '0'..='9', ..] => {
            skip(mantissa_end + 2, char::is_ascii_digit)
        }
        _ => mantissa_end,
    }
}

pub(crate) fn tokens(text: &str) -> Result<Vec<Placed>, FormulaError> {
    let letters: Vec<char> = text.chars().map(plain).collect();
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(&letter) = letters.get(start) {
        let mut end = start + 1;
        let token = match letter {
            _ if letter.is_whitespace() || letter == '\u{200b}' => {
                start = end;
                continue;
            }
            '0'..='9' | '.' => {
                end = number_end(&letters, start);
                let digits: String = letters[start..end].iter().collect();
                Token::Number(parse_number(&digits).ok_or_else(|| {
                    let message =
                        format!("`{digits}` is not a finite number; write it like 1.5e-3");
                    FormulaError::new(start..end, message)
                })?)
            }
            _ if starts_name(letter) => {
                end = start + letters[start..].iter().take_while(|&&c| continues_name(c)).count();
                Token::Name(letters[start..end].iter().collect())
            }
            '²' | '³' | '⁴' => {
                tokens.push((Token::Operator(Binary::Power), start..end));
                Token::Number(match letter {
                    '²' => 2.0,
                    '³' => 3.0,
                    _ => 4.0,
                })
            }
            '*' if letters.get(end) == Some(&'*') => {
                end += 1;
                Token::Operator(Binary::Power)
            }
            '+' => Token::Operator(Binary::Add),
            '-' => Token::Operator(Binary::Subtract),
            '*' => Token::Operator(Binary::Multiply),
            '/' => Token::Operator(Binary::Divide),
            '^' => Token::Operator(Binary::Power),
            '(' => Token::Open,
            ')' => Token::Close,
            ',' => Token::Comma,
            _ => return Err(FormulaError::new(start..end, stray(letter))),
        };
        tokens.push((token, start..end));
        start = end;
    }
    tokens.push((Token::End, start..start + 1));
    Ok(tokens)
}

fn stray(letter: char) -> String {
    let remedy = match letter {
        '$' | '{' | '}' => "write a param's name as it is, and group with ( )",
        '[' | ']' => "group with ( )",
        '<' | '>' | '=' => "use step(x - a) for a condition",
        '√' => "write sqrt( )",
        _ => "the operators are + - * / ^",
    };
    format!("`{}` has no meaning in a formula; {remedy}", letter.escape_debug())
}
