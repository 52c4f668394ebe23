//! Tells from an image which part it is for.
//!
//! No image says so for certain. Of the parts that it fits, each gets points for what speaks for it, and the best wins
//! if no part of another family comes close.

mod clues;
mod score;

use std::cmp::Reverse;

use opposable_chips::stm32::{self, Part};
use opposable_image::Image;

use clues::Clues;
use score::Score;

/// The points by which the best part must be ahead of every other family.
const MARGIN: i32 = 4;
const FAMILIES_LISTED: usize = 6;

/// The part that an image is most likely for.
#[derive(Clone, Debug)]
pub struct Guess {
    pub part: Part,
    /// What speaks for it, each a phrase about the image.
    pub reasons: Vec<String>,
}

/// An error says why no part can be named, with the candidates if there are any.
pub fn guess(image: &Image) -> Result<Guess, String> {
    let clues = Clues::of(image);
    let mut ranked = rank(&clues);
    if ranked.is_empty() {
        return Err(format!("it fits no STM32 part: {}", clues.describe_needs()));
    }
    // Of parts that the image cannot tell apart, the largest has every peripheral and pin that it may use.
    ranked.sort_by_key(|(score, part)| {
        Reverse((score.total(), part.peripherals.len(), part.pins.len(), part.flash_size()))
    });
    let (score, best) = &ranked[0];
    if !clues.is_for_stm32(best) {
        return Err("nothing in it points to an STM32, and `--chip auto` knows no other chips".into());
    }
    let mut rivals: Vec<&Part> = Vec::new();
    for (_, part) in ranked.iter().take_while(|(other, _)| other.total() > score.total() - MARGIN) {
        if rivals.iter().all(|rival| rival.family != part.family) {
            rivals.push(part);
        }
    }
    if rivals.len() > 1 {
        let names: Vec<_> = rivals.iter().take(FAMILIES_LISTED).map(|part| part.name).collect();
        let more = if rivals.len() > FAMILIES_LISTED { " and more" } else { "" };
        return Err(format!(
            "it does not show which family it is for; name the part with --chip: it suits {}{more}",
            names.join(", ")
        ));
    }
    Ok(Guess { reasons: score.reasons(&clues, best), part: best.clone() })
}

/// If `image` does not fit the part that is `chosen`, advice on which it would fit, to add to a message.
pub fn advise(image: &Image, chosen: &str) -> Option<String> {
    let clues = Clues::of(image);
    let ranked = rank(&clues);
    if ranked.iter().any(|(_, part)| part.name == chosen) {
        return None;
    }
    // The user probably has the line or the package right, and the smallest step from there helps most.
    let likeness = |part: &Part| part.name.bytes().zip(chosen.bytes()).take_while(|(a, b)| a == b).count();
    let top = ranked.iter().map(|(score, _)| score.total()).max()?;
    let likely = ranked.iter().filter(|(score, _)| score.total() > top - MARGIN).map(|(_, part)| part);
    let best =
        likely.min_by_key(|part| (Reverse(likeness(part)), part.flash_size(), Reverse(part.pins.len())))?;
    Some(format!("it would fit the {}", best.name))
}

/// The parts that fit, in the order of their names.
fn rank(clues: &Clues) -> Vec<(Score, Part)> {
    stm32::parts().filter(|part| clues.fit(part)).map(|part| (Score::of(clues, &part), part)).collect()
}
