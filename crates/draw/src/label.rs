//! Labels with subscripts, superscripts and Greek, in TeX's spelling between dollar signs.

use crate::{font, units};
use hiernet_data::column::Column;
use std::iter::Peekable;
use std::str::Chars;

/// The size of a script, and how far a superscript rises and a subscript falls, as parts of the size of its base.
const SCRIPT: f64 = 0.7;
const RISE: f64 = 0.4;
const FALL: f64 = 0.18;
/// Braces and scripts nest no deeper than this, which bounds the recursion.
const DEEPEST: usize = 12;

const LETTERS: &str = "alphaα betaβ gammaγ deltaδ epsilonϵ varepsilonε zetaζ etaη thetaθ varthetaϑ iotaι kappaκ lambdaλ \
    muμ nuν xiξ omicronο piπ varpiϖ rhoρ varrhoϱ sigmaσ varsigmaς tauτ upsilonυ phiϕ varphiφ chiχ psiψ omegaω GammaΓ \
    DeltaΔ ThetaΘ LambdaΛ XiΞ PiΠ SigmaΣ UpsilonΥ PhiΦ PsiΨ OmegaΩ ellℓ hbarℏ partial∂ nabla∇ AAÅ langle⟨";
const SIGNS: &str = "pm± mp∓ times× cdot· div÷ le≤ leq≤ ge≥ geq≥ ne≠ neq≠ approx≈ sim∼ propto∝ infty∞ circ∘ degree° \
    prime′ sum∑ int∫ to→ rightarrow→ leftarrow← perp⊥ parallel∥ odot⊙ oplus⊕ ldots… dots… rangle⟩ permil‰";
/// Each is a combining character, which the font sets over the letter before it.
const ACCENTS: &str = "hat\u{302} tilde\u{303} bar\u{304} dot\u{307} ddot\u{308} vec\u{20d7}";
const FUNCTIONS: [&str; 9] = ["log", "ln", "exp", "sin", "cos", "tan", "min", "max", "lim"];
/// There is one upright font, so these only group.
const FONTS: [&str; 6] = ["mathrm", "mathit", "mathsf", "text", "textrm", "operatorname"];

fn named(table: &str, name: &str) -> Option<char> {
    let of_entry = |entry: &str| entry.strip_prefix(name)?.chars().next().filter(|c| !c.is_ascii());
    table.split_whitespace().find_map(of_entry)
}

/// Text that is to be drawn as it is, such as a name from a file.
pub fn verbatim(text: &str) -> String {
    text.replace('$', r"\$")
}

/// The label of a unit from a file.
pub fn of_unit(unit: &str) -> String {
    verbatim(&units::set(unit))
}

/// The label of a column: its long name, and its unit unless that is the 1 of a pure number.
pub fn of_column(column: &Column) -> String {
    let name = verbatim(column.long_name());
    column.unit().filter(|&unit| unit != "1").map_or(name.clone(), |unit| format!("{name} ({})", of_unit(unit)))
}

/// The size of some text and the height of its baseline, in ems of the label.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    pub scale: f64,
    pub rise: f64,
}

const BASE: Level = Level { scale: 1.0, rise: 0.0 };

/// Characters at one level, from `start` ems along the label.
#[derive(Debug)]
pub(crate) struct Run {
    pub text: String,
    pub start: f64,
    pub level: Level,
}

impl Run {
    fn end(&self) -> f64 {
        self.start + font::width(&self.text, self.level.scale)
    }
}

/// A label, set.
#[derive(Debug, Default)]
pub(crate) struct Label {
    pub runs: Vec<Run>,
    /// Where the next character goes, in ems.
    pen: f64,
}

type Source<'a> = Peekable<Chars<'a>>;

/// Whether text between two dollar signs is a formula, and not what lies between two prices.
fn is_formula(text: &str, after: &str) -> bool {
    let has_word = text.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_alphabetic));
    let is_bare_formula = text.starts_with(char::is_alphanumeric)
        && !has_word
        && !text.ends_with([' ', '('])
        && !after.starts_with(|c: char| c.is_ascii_digit());
    text.contains(['\\', '^', '_']) || is_bare_formula
}

impl Label {
    /// One that does not parse is set as it was typed.
    pub fn new(text: &str) -> Self {
        Self::parsed(text).unwrap_or_else(|| Self::plain(text))
    }

    pub fn plain(text: &str) -> Self {
        let mut label = Self::default();
        label.add(text, BASE);
        label
    }

    fn parsed(text: &str) -> Option<Self> {
        let dollars = text.match_indices('$').map(|found| found.0).filter(|&at| !text[..at].ends_with('\\'));
        let dollars: Vec<usize> = dollars.collect();
        let (pairs, []) = dollars.as_chunks() else { return None };
        let words = |text: &str| units::set_in_brackets(&text.replace(r"\$", "$"));
        let (mut label, mut from) = (Self::default(), 0);
        for &[open, close] in pairs {
            let formula = Some(&text[open + 1..close]).filter(|formula| is_formula(formula, &text[close + 1..]))?;
            label.add(&words(&text[from..open]), BASE);
            let mut source = formula.chars().peekable();
            label.formula(&mut source, BASE, 0).filter(|()| source.next().is_none())?;
            from = close + 1;
        }
        label.add(&words(&text[from..]), BASE);
        Some(label)
    }

    fn add(&mut self, text: &str, level: Level) {
        match self.runs.last_mut() {
            Some(run) if run.level == level => run.text += text,
            _ if text.is_empty() => {}
            _ => self.runs.push(Run { text: text.into(), start: self.pen, level }),
        }
        self.pen += font::width(text, level.scale);
    }

    /// Sets atoms and their scripts, up to a closing brace or the end.
    fn formula(&mut self, source: &mut Source, level: Level, depth: usize) -> Option<()> {
        // A subscript and a superscript of one base both start where it ends.
        let (mut base_end, mut marks) = (self.pen, Vec::new());
        while source.peek().is_some_and(|&c| c != '}') {
            let Some(mark) = source.next_if(|c| matches!(c, '^' | '_')) else {
                self.atom(source, level, depth)?;
                (base_end, marks) = (self.pen, Vec::new());
                continue;
            };
            if marks.contains(&mark) {
                return None;
            }
            marks.push(mark);
            let rise = level.rise + level.scale * if mark == '^' { RISE } else { -FALL };
            let reached = std::mem::replace(&mut self.pen, base_end);
            self.argument(source, Level { scale: SCRIPT * level.scale, rise }, depth)?;
            self.pen = self.pen.max(reached);
        }
        Some(())
    }

    fn argument(&mut self, source: &mut Source, level: Level, depth: usize) -> Option<()> {
        while source.next_if_eq(&' ').is_some() {}
        self.atom(source, level, depth + 1)
    }

    /// Sets a character, a command or a group.
    fn atom(&mut self, source: &mut Source, level: Level, depth: usize) -> Option<()> {
        match source.next().filter(|_| depth < DEEPEST)? {
            '{' => self.formula(source, level, depth + 1).and(source.next_if_eq(&'}').map(drop))?,
            '\\' => self.command(source, level, depth)?,
            '}' | '^' | '_' => return None,
            '-' => self.add("−", level),
            '\'' => self.add("′", level),
            '~' => self.add(" ", level),
            other => self.add(&other.to_string(), level),
        }
        Some(())
    }

    fn command(&mut self, source: &mut Source, level: Level, depth: usize) -> Option<()> {
        let name: String = std::iter::from_fn(|| source.next_if(char::is_ascii_alphabetic)).collect();
        let text = if name.is_empty() {
            match source.next()? {
                ',' => "\u{2009}".into(),
                ' ' | ';' | ':' => " ".into(),
                escaped => "$%&#_{}".contains(escaped).then(|| escaped.to_string())?,
            }
        } else if FONTS.contains(&name.as_str()) {
            return self.argument(source, level, depth);
        } else if let Some(accent) = named(ACCENTS, &name) {
            self.argument(source, level, depth)?;
            accent.into()
        } else if let Some(letter) = named(LETTERS, &name) {
            // As in `\Delta m`, a space here only ends the name, unless a sign follows it.
            if source.clone().nth(1).is_some_and(|next| next.is_alphanumeric() || next == '\\') {
                source.next_if_eq(&' ');
            }
            letter.into()
        } else {
            named(SIGNS, &name).map(String::from).or(FUNCTIONS.contains(&name.as_str()).then_some(name))?
        };
        self.add(&text, level);
        Some(())
    }

    pub fn width(&self, size: f64) -> f64 {
        self.pen * size
    }

    /// The label and the size that fit in `room`: up to a quarter smaller, then cut short.
    pub fn fitted(mut self, size: f64, room: f64) -> (Self, f64) {
        let size = (room / self.pen).min(size).max(0.75 * size);
        if self.width(size) > room + 0.01 {
            let ems = room / size - font::width("…", 1.0);
            self.runs.retain_mut(|run| {
                let mut left = ems - run.start;
                let fits = |c: &char| {
                    left -= font::width(c.encode_utf8(&mut [0; 4]), run.level.scale);
                    left >= 0.0
                };
                run.text = run.text.chars().take_while(fits).collect();
                !run.text.is_empty()
            });
            self.pen = self.runs.iter().map(Run::end).fold(0.0, f64::max);
            self.add("…", BASE);
        }
        (self, size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each run, with a mark before one that is raised or lowered.
    fn runs(text: &str) -> Vec<String> {
        let mark = |rise: f64| [(rise > 0.0, "↑"), (rise < 0.0, "↓")].into_iter().find(|m| m.0).map_or("", |m| m.1);
        Label::new(text).runs.iter().map(|run| format!("{}{}", mark(run.level.rise), run.text)).collect()
    }

    #[test]
    fn scripts_and_greek_are_set() {
        assert_eq!(runs(r"$\sigma_s$"), ["σ", "↓s"]);
        assert_eq!(runs(r"kg m$^{-2}$ yr$^{-1}$"), ["kg m", "↑−2", " yr", "↑−1"]);
        assert_eq!(runs(r"$\Delta m \pm 2\sigma_\mathrm{fit}$ at $t = 3$"), ["Δm ± 2σ", "↓fit", " at t = 3"]);
        assert_eq!(runs(r"$\delta^{18}$O in \$"), ["δ", "↑18", "O in $"]);
        let both = Label::new("$x_{ij}^2 y$");
        assert_eq!(both.runs[1].start, both.runs[2].start);
        assert_eq!(both.runs[3].start, both.runs[1].end().max(both.runs[2].end()));
        let names = [LETTERS, SIGNS, ACCENTS].concat();
        assert!(names.chars().all(font::has));
    }

    #[test]
    fn what_does_not_parse_stays_as_typed() {
        let deep = format!("$_{}x{}$", "{".repeat(9999), "}".repeat(9999));
        let prices = ["cost ($)", "$5 to $10", "$5-$10", "pay ($) and rent ($)", "US$/A$", "$$"];
        let broken = [r"$\nosuch$", "$x^$", "$x_{1$", "$x_1}$", "$x_1_2$", r"$\sigma", r"$x\$", "a_b^2", &deep];
        for text in prices.into_iter().chain(broken) {
            assert_eq!(runs(text), [text]);
        }
    }

    #[test]
    fn text_from_a_file_stays_text() {
        for text in [r"$\sigma_s$", r"a\$b", r"\\$x^2$\", "$"] {
            assert_eq!(runs(&verbatim(text)), [text]);
        }
    }
}
