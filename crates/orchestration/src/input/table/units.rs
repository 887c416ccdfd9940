//! Units as people write them: `eV`, `kcal mol⁻¹`, `states/(eV atom)`, `10^-3 hartree`, `per eV`.

use holstein_formula::{constant, plain_letters};
use holstein_physics::units::{self, Powers};

const KJ_PER_MOL: f64 = 1.0 / 2_625.499_639_479_9;
const DEEPEST_BRACKETS: usize = 4;

/// The powers of the basic quantities. Temperatures and wave numbers count as energies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Dimension {
    pub energy: f64,
    pub length: f64,
    time: f64,
    mass: f64,
}

impl Dimension {
    pub const NONE: Self = Self { energy: 0.0, length: 0.0, time: 0.0, mass: 0.0 };
    pub const ENERGY: Self = Self::energy_to(1.0);
    pub const LENGTH: Self = Self { length: 1.0, ..Self::NONE };
    pub const TIME: Self = Self { time: 1.0, ..Self::NONE };
    pub const RATE: Self = Self { time: -1.0, ..Self::NONE };
    const MASS: Self = Self { mass: 1.0, ..Self::NONE };

    pub const fn energy_to(power: f64) -> Self {
        Self { energy: power, ..Self::NONE }
    }

    pub fn powers(self) -> Powers {
        units::ENERGY.pow(self.energy)
            * units::LENGTH.pow(self.length)
            * units::TIME.pow(self.time)
            * units::MASS.pow(self.mass)
    }

    /// Whether it is a power of one basic quantity.
    pub fn is_simple(self) -> bool {
        [self.energy, self.length, self.time, self.mass]
            .iter()
            .filter(|&&power| power != 0.0)
            .count()
            == 1
    }

    /// Gives a text such as `a length`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NONE => "a pure number",
            Self::ENERGY => "an energy",
            Self::LENGTH => "a length",
            Self::TIME => "a time",
            Self::MASS => "a mass",
            _ if self == Self::energy_to(-1.0) => "an inverse energy",
            _ => "another kind of quantity",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    /// It is in atomic units.
    pub size: f64,
    /// `None` for "atomic units", which suit any quantity.
    pub dimension: Option<Dimension>,
    /// Whether it counts things, as `states/eV` and `eV/atom` do.
    pub counts: bool,
}

/// Each unit's spellings in lower case, its size as a multiple of a formula's constant, and its
/// dimension.
const UNITS: &[(&[&str], f64, &str, Dimension)] = &[
    (&["hartree", "ha", "eh", "h"], 1.0, "hartree", Dimension::ENERGY),
    (&["millihartree", "mhartree", "mha", "meh"], 1e-3, "hartree", Dimension::ENERGY),
    (&["rydberg", "ryd", "ry"], 0.5, "hartree", Dimension::ENERGY),
    (&["millirydberg", "mryd", "mry"], 0.5e-3, "hartree", Dimension::ENERGY),
    (&["ev", "electronvolt"], 1.0, "eV", Dimension::ENERGY),
    (&["mev", "millielectronvolt"], 1.0, "meV", Dimension::ENERGY),
    // For one molecule, chemists leave out the "per mole".
    (&["kj", "kilojoule", "kjmol"], KJ_PER_MOL, "hartree", Dimension::ENERGY),
    (&["kcal", "kilocalorie", "kcalmol"], 4.184 * KJ_PER_MOL, "hartree", Dimension::ENERGY),
    (&["wavenumber", "invcm"], 1.0, "wavenumber", Dimension::ENERGY),
    (&["kelvin", "k"], 1.0, "kelvin", Dimension::ENERGY),
    (&["bohr"], 1.0, "bohr", Dimension::LENGTH),
    (
        &[
            "angstrom",
            "angstroem",
            "ångström",
            "ångstrom",
            "angström",
            "angstr",
            "angst",
            "angs",
            "ang",
            "å",
            "aa",
            "a",
        ],
        1.0,
        "angstrom",
        Dimension::LENGTH,
    ),
    (&["nm", "nanometer", "nanometre"], 1.0, "nm", Dimension::LENGTH),
    (&["pm", "picometer", "picometre"], 0.01, "angstrom", Dimension::LENGTH),
    (&["cm", "centimeter", "centimetre"], 1e7, "nm", Dimension::LENGTH),
    (&["fs", "femtosecond"], 1.0, "fs", Dimension::TIME),
    (&["ps", "picosecond"], 1.0, "ps", Dimension::TIME),
    (&["ns", "nanosecond"], 1e3, "ps", Dimension::TIME),
    (&["µs", "μs", "microsecond"], 1e6, "ps", Dimension::TIME),
    (&["attosecond"], 1e-3, "fs", Dimension::TIME),
    (&["amu", "dalton"], 1.0, "amu", Dimension::MASS),
];

/// What a density of states counts, and what it is counted in.
const COUNTED: [&str; 9] =
    ["state", "st", "electron", "atom", "cell", "spin", "site", "molecule", "arb"];

/// Spellings that the grammar would split, in lower case, each with one word for it. Longer ones
/// come first.
const PHRASES: &[(&str, &str)] = &[
    ("\\mathrm", ""),
    ("\\text", ""),
    ("\\rm", ""),
    ("\\aa", "Å"),
    ("\\,", " "),
    ("$", ""),
    ("{", "("),
    ("}", ")"),
    ("[", "("),
    ("]", ")"),
    ("**", "^"),
    ("a\u{30a}", "Å"),
    ("a°", "Å"),
    ("a_0", "bohr"),
    ("a₀", "bohr"),
    ("a0", "bohr"),
    ("bohr radii", "bohr"),
    ("e_h", "Eh"),
    ("_", " "),
    ("electron volt", "electronvolt"),
    ("electron-volt", "electronvolt"),
    ("wave number", "wavenumber"),
    ("hartree atomic unit", "au"),
    ("atomic unit", "au"),
    ("at. unit", "au"),
    ("a. u", "au"),
    ("a.u", "au"),
    ("arbitrary unit", "arb"),
    ("arb. unit", "arb"),
    ("arb unit", "arb"),
    ("arb.unit", "arb"),
    ("arb.u", "arb"),
    ("unit cell", "cell"),
    ("unit-cell", "cell"),
    ("unitcell", "cell"),
    ("formula unit", "cell"),
    ("f.u", "cell"),
    ("u.c", "cell"),
];

impl Unit {
    const ONE: Self = Self { size: 1.0, dimension: Some(Dimension::NONE), counts: false };

    /// The unit that all of `text` spells.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parser = Parser { tokens: tokens(text)?, next: 0, is_molar: false };
        let has_word = parser.tokens.iter().any(|token| matches!(token, Token::Word(_)));
        let unit = parser.product(0).filter(|_| has_word && parser.next == parser.tokens.len())?;
        // `1/cm` is a wave number, which is an energy.
        let per_centimetre = Self::of_word("cm")?.to_the(-1.0)?;
        let unit = if unit == per_centimetre { Self::of_word("wavenumber")? } else { unit };
        (unit.size.is_normal()).then_some(unit)
    }

    /// One word, in any case and in the plural too. A single letter must be a capital, since `U(a)`
    /// is a function; `Au` is gold, and `MeV` is not `meV`.
    pub fn of_word(word: &str) -> Option<Self> {
        let lower = word.to_lowercase();
        if ["a", "h", "k", "Au", "MeV"].contains(&word) {
            return None;
        }
        let singular =
            lower.strip_suffix('s').filter(|stem| stem.len() > 2 || ["ev", "au"].contains(stem));
        let is_spelt = |spellings: &[&str]| {
            spellings.iter().any(|&spelling| spelling == lower || Some(spelling) == singular)
        };
        if is_spelt(&["au"]) {
            return Some(Self { dimension: None, ..Self::ONE });
        }
        if is_spelt(&COUNTED) {
            return Some(Self { counts: true, ..Self::ONE });
        }
        let &(_, multiple, name, dimension) = UNITS.iter().find(|unit| is_spelt(unit.0))?;
        Some(Self { size: multiple * constant(name)?, dimension: Some(dimension), counts: false })
    }

    /// Whether it is more than a count.
    pub fn measures(self) -> bool {
        self.dimension != Some(Dimension::NONE)
    }

    /// Only exactly rounded operations are used, since a unit's size enters cache keys.
    pub fn to_the(self, power: f64) -> Option<Self> {
        let (base, count) = match power.abs() {
            whole if whole.fract() == 0.0 && whole <= 30.0 => (self.size, whole),
            0.5 => (self.size.sqrt(), 1.0),
            _ => return None,
        };
        let size = (0..count as usize).fold(1.0, |product, _| product * base);
        let dimension = self.dimension.map(|Dimension { energy, length, time, mass }| Dimension {
            energy: energy * power,
            length: length * power,
            time: time * power,
            mass: mass * power,
        });
        Some(Self { size: if power < 0.0 { 1.0 / size } else { size }, dimension, ..self })
    }

    fn times(self, other: Self) -> Self {
        let dimension = self.dimension.zip(other.dimension).map(|(a, b)| Dimension {
            energy: a.energy + b.energy,
            length: a.length + b.length,
            time: a.time + b.time,
            mass: a.mass + b.mass,
        });
        Self { size: self.size * other.size, dimension, counts: self.counts || other.counts }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Word(String),
    /// As it was written.
    Number(String),
    Symbol(char),
}

/// The text with each of `PHRASES` replaced, and superscripts written with `^`.
fn simplified(text: &str) -> String {
    let mut text = plain_letters(text);
    for (phrase, word) in PHRASES {
        while let Some(start) = text.to_ascii_lowercase().find(phrase) {
            text.replace_range(start..start + phrase.len(), word);
        }
    }
    let (mut plain, mut is_raised) = (String::new(), false);
    for letter in text.chars() {
        let lowered =
            "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺".chars().zip("0123456789-+".chars()).find(|pair| pair.0 == letter);
        if lowered.is_some() && !is_raised {
            plain.push('^');
        }
        is_raised = lowered.is_some();
        plain.push(lowered.map_or(letter, |pair| pair.1));
    }
    plain
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let text = simplified(Some(text).filter(|text| text.len() <= 100)?);
    let (mut tokens, mut rest) = (Vec::new(), text.as_str());
    while let Some(letter) = rest.chars().next() {
        let run =
            |belongs: fn(char) -> bool| rest.find(|next| !belongs(next)).unwrap_or(rest.len());
        let length = match letter {
            _ if letter.is_alphabetic() => {
                let length = run(char::is_alphabetic);
                tokens.push(Token::Word(rest[..length].into()));
                length
            }
            '0'..='9' => {
                let length = run(|next| next.is_ascii_digit() || next == '.');
                tokens.push(Token::Number(rest[..length].into()));
                length
            }
            '(' | ')' | '/' | '^' | '-' | '+' => {
                tokens.push(Token::Symbol(letter));
                1
            }
            '*' | '.' => 1,
            _ if letter.is_whitespace() => letter.len_utf8(),
            _ => return None,
        };
        rest = &rest[length..];
    }
    Some(tokens)
}

struct Parser {
    tokens: Vec<Token>,
    next: usize,
    /// Whether kJ or kcal has been met, after which "per mole" adds nothing.
    is_molar: bool,
}

impl Parser {
    fn peek(&self) -> Option<&Token> {
        self.tokens.get(self.next)
    }

    fn take_symbol(&mut self, symbol: char) -> bool {
        let found = self.peek() == Some(&Token::Symbol(symbol));
        self.next += usize::from(found);
        found
    }

    fn take_word(&mut self, words: &[&str]) -> bool {
        let is_wanted = |word: &str| words.contains(&&*word.to_lowercase());
        let found = matches!(self.peek(), Some(Token::Word(word)) if is_wanted(word));
        self.next += usize::from(found);
        found
    }

    fn take_number(&mut self) -> Option<f64> {
        let Token::Number(digits) = self.peek()? else { return None };
        let value = digits.parse().ok()?;
        self.next += 1;
        Some(value)
    }

    fn take_signed_number(&mut self) -> Option<f64> {
        let start = self.next;
        let is_negative = self.take_symbol('-');
        self.take_symbol('+');
        let value = self.take_number().map(|value| if is_negative { -value } else { value });
        self.next = if value.is_some() { self.next } else { start };
        value
    }

    /// Factors up to a closing bracket. A slash divides by the next factor alone.
    fn product(&mut self, depth: usize) -> Option<Unit> {
        let mut product = None;
        while self.peek().is_some_and(|token| *token != Token::Symbol(')')) {
            self.take_symbol('-');
            let divides =
                self.take_symbol('/') || self.take_word(&["per", "inverse", "reciprocal", "inv"]);
            let factor = self.factor(depth)?.to_the(if divides { -1.0 } else { 1.0 })?;
            product = Some(product.unwrap_or(Unit::ONE).times(factor));
        }
        product
    }

    fn factor(&mut self, depth: usize) -> Option<Unit> {
        let is_root = self.take_word(&["sqrt"]);
        if self.take_symbol('(') {
            let inner =
                self.product(Some(depth + 1).filter(|&depth| depth <= DEEPEST_BRACKETS)?)?;
            let inner =
                self.take_symbol(')').then_some(inner)?.to_the(if is_root { 0.5 } else { 1.0 })?;
            return inner.to_the(self.exponent()?);
        }
        if self.take_word(&["mol", "mole"]) {
            return self.exponent().filter(|_| self.is_molar).map(|_| Unit::ONE);
        }
        if self.take_word(&["x"]) || matches!(self.peek()?, Token::Number(_)) {
            return self.power_of_ten();
        }
        let Token::Word(word) = self.peek().filter(|_| !is_root)?.clone() else { return None };
        self.next += 1;
        let (unit, power, word) = (Unit::of_word(&word)?, self.exponent()?, word.to_lowercase());
        self.is_molar |= ["kj", "kcal", "kilo"].iter().any(|start| word.starts_with(start));
        match (word.as_str(), power) {
            ("cm", -1.0) => Unit::of_word("wavenumber"),
            ("kjmol" | "kcalmol", -1.0) => Some(unit),
            _ => unit.to_the(power),
        }
    }

    /// `10^-3`, `1e-3`, or the 1 of `1/eV`. Any other number is a value, as in `300 K`, and no
    /// unit.
    fn power_of_ten(&mut self) -> Option<Unit> {
        let power = match self.take_number()? {
            1.0 if self.peek() == Some(&Token::Symbol('/')) => 0.0,
            1.0 if self.take_word(&["e"]) => self.take_signed_number()?,
            10.0 if self.peek() == Some(&Token::Symbol('^')) => self.exponent()?,
            _ => return None,
        };
        Unit { size: 10.0, ..Unit::ONE }.to_the(power)
    }

    /// `^-1`, `^(1/2)`, or the bare `-1` of `cm-1`. Without any, it is 1.
    fn exponent(&mut self) -> Option<f64> {
        if !self.take_symbol('^') {
            return Some(self.take_signed_number().unwrap_or(1.0));
        }
        let is_bracketed = self.take_symbol('(');
        let mut power = self.take_signed_number()?;
        if matches!(self.tokens[self.next..], [Token::Symbol('/'), Token::Number(_), ..]) {
            self.next += 1;
            power /= self.take_number()?;
        }
        (!is_bracketed || self.take_symbol(')')).then_some(power)
    }
}
