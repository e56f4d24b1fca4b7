//! Coding whole numbers with odds that adapt as they go by. It has no table to store, which matters for short runs, and it
//! follows numbers whose size changes along the run.
//!
//! The numbers, or their differences, are folded to be positive. Each is then its length in bits and those bits, which go
//! through a binary arithmetic coder (Witten, Neal and Cleary 1987, Communications of the ACM 30, 520). Saved models
//! depend on every detail here, so none may change.

use rustc_hash::FxHashMap;

/// Differences are taken up to this many times.
const MOST_DIFFERENCES: u8 = 2;
/// The leading bits of a number that have odds of their own: few for measurements, or many for a few common values.
const LEADING_BITS: [u8; 2] = [2, 10];
/// Odds follow about this many of the latest bits.
const MEMORY: u32 = 255;
const CERTAIN: u32 = 1 << 16;

/// The chance that a bit is set, out of [`CERTAIN`], and how many have been seen.
#[derive(Clone, Copy)]
struct Odds(u32, u32);

impl Odds {
    const EVEN: Self = Self(CERTAIN / 2, 0);

    fn learn(&mut self, bit: bool) {
        let Self(chance, seen) = *self;
        let chance = if bit { chance + (CERTAIN - chance) / (seen + 2) } else { chance - chance / (seen + 2) };
        *self = Self(chance, MEMORY.min(seen + 1));
    }
}

/// The interval that is still open, and the bytes that have left it or are to enter.
struct Channel<'a> {
    low: u32,
    high: u32,
    /// When decoding: the next four bytes, and the rest.
    incoming: Option<(u32, std::slice::Iter<'a, u8>)>,
    outgoing: Vec<u8>,
}

impl Channel<'_> {
    /// Sends a bit, or receives one in its place.
    fn pass(&mut self, bit: bool, odds: &mut Odds) -> bool {
        let middle = self.low + (u64::from(self.high - self.low) * u64::from(odds.0) / u64::from(CERTAIN)) as u32;
        let bit = self.incoming.as_ref().map_or(bit, |incoming| incoming.0 <= middle);
        (self.low, self.high) = if bit { (self.low, middle) } else { (middle + 1, self.high) };
        while (self.low ^ self.high) >> 24 == 0 {
            match &mut self.incoming {
                Some((next, rest)) => *next = *next << 8 | u32::from(rest.next().copied().unwrap_or_default()),
                None => self.outgoing.push((self.low >> 24) as u8),
            }
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xff);
        }
        odds.learn(bit);
        bit
    }
}

/// All that is known of a run so far.
struct Coder<'a> {
    channel: Channel<'a>,
    leading: u32,
    /// Sixteen times a running mean of the lengths.
    usual: u32,
    /// For each usual length, the odds at each fork on the way to a length. And those for each length and start of a number.
    of_length: Vec<[Odds; 2 * u64::BITS as usize + 2]>,
    of_bits: FxHashMap<(u32, u64), Odds>,
}

impl<'a> Coder<'a> {
    fn new(leading: u8, incoming: Option<(u32, std::slice::Iter<'a, u8>)>) -> Self {
        let channel = Channel { low: 0, high: u32::MAX, incoming, outgoing: Vec::new() };
        let of_length = vec![[Odds::EVEN; _]; u64::BITS as usize + 1];
        Self { channel, leading: leading.into(), usual: 0, of_length, of_bits: FxHashMap::default() }
    }

    /// A length is told as whether it passes the usual one, and then step by step away from that.
    fn pass_length(&mut self, length: u32) -> u32 {
        let usual = (self.usual + 8) / 16;
        let odds = &mut self.of_length[usual as usize];
        let is_longer = usual < u64::BITS && self.channel.pass(length > usual, &mut odds[1]);
        let (mut told, end) = if is_longer { (usual + 1, u64::BITS) } else { (usual, 0) };
        while told != end && self.channel.pass(length != told, &mut odds[2 * told as usize + usize::from(is_longer)]) {
            told = if is_longer { told + 1 } else { told - 1 };
        }
        self.usual = (3 * self.usual + 16 * told) / 4;
        told
    }

    /// Sends a number, or receives one in its place.
    fn pass(&mut self, number: i64) -> i64 {
        let folded = (number << 1 ^ number >> 63) as u64;
        let length = self.pass_length(u64::BITS - folded.leading_zeros());
        let mut told = u64::from(length > 0);
        for place in 1..length {
            let (bit, mut even) = (folded >> (length - 1 - place) & 1 == 1, Odds::EVEN);
            // The last bit is the sign, whose odds depend on the length alone.
            let start = (place <= self.leading).then_some(told).or((place == length - 1).then_some(0));
            let odds = start.map_or(&mut even, |start| self.of_bits.entry((length, start)).or_insert(Odds::EVEN));
            told = told << 1 | u64::from(self.channel.pass(bit, odds));
        }
        (told >> 1) as i64 ^ -((told & 1) as i64)
    }
}

fn encoded(numbers: &[i64], [differences, leading]: [u8; 2]) -> Vec<u8> {
    let (mut coder, mut earlier) = (Coder::new(leading, None), vec![0; differences.into()]);
    coder.channel.outgoing.extend([differences, leading]);
    coder.pass(numbers.len() as i64);
    coder.usual = 0;
    for &number in numbers {
        coder
            .pass(earlier.iter_mut().fold(number, |number, last| number.wrapping_sub(std::mem::replace(last, number))));
    }
    // With zeros after it, this byte lies within the interval.
    coder.channel.outgoing.push((coder.channel.high >> 24) as u8);
    coder.channel.outgoing
}

/// The stream of some numbers, in the way that suits their start best.
pub(super) fn encode(numbers: &[i64]) -> Vec<u8> {
    const TRIED: usize = 2048;
    let bytes = |way: &[u8; 2]| encoded(&numbers[..numbers.len().min(TRIED)], *way).len();
    let differences = (0..=MOST_DIFFERENCES).min_by_key(|&times| bytes(&[times, LEADING_BITS[0]])).unwrap_or_default();
    encoded(
        numbers,
        LEADING_BITS.map(|leading| [differences, leading]).into_iter().min_by_key(bytes).unwrap_or_default(),
    )
}

/// The numbers of a stream. `None` if its start is damaged or they are not so many; other damage gives other numbers.
pub(super) fn decode(stream: &[u8], count: usize) -> Option<Vec<i64>> {
    let (&[differences, leading], rest) = stream.split_first_chunk()?;
    (differences <= MOST_DIFFERENCES && LEADING_BITS.contains(&leading)).then_some(())?;
    let mut rest = rest.iter();
    let first = u32::from_be_bytes(std::array::from_fn(|_| rest.next().copied().unwrap_or_default()));
    let (mut coder, mut sums) = (Coder::new(leading, Some((first, rest))), vec![0i64; differences.into()]);
    (coder.pass(0) == count as i64).then_some(())?;
    coder.usual = 0;
    let summed = |number: i64, sum: &mut i64| {
        *sum = sum.wrapping_add(number);
        *sum
    };
    Some((0..count).map(|_| sums.iter_mut().fold(coder.pass(0), summed)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stats::scramble;

    #[test]
    fn numbers_of_every_size_come_back_and_cost_about_their_entropy() {
        let extremes = [0, i64::MAX, i64::MIN, -1, 1, i64::MIN, i64::MIN];
        let any = (0..3000).map(|i| scramble(i) as i64 >> (scramble(!i) % 64));
        let numbers: Vec<i64> = extremes.into_iter().chain(any).collect();
        for (count, way) in [0, 1, 7, numbers.len()].into_iter().zip([[0, 2], [1, 10], [2, 2], [1, 2]]) {
            assert_eq!(decode(&encoded(&numbers[..count], way), count).unwrap(), numbers[..count]);
        }
        // One place in five is kept, which takes 0.722 bits for each place.
        let kept: Vec<i64> = (0..20_000).filter(|&i| scramble(i as u64).is_multiple_of(5)).collect();
        let stream = encode(&kept);
        assert!((8.0 * stream.len() as f64) < 1.05 * 0.722 * 20_000.0, "{} bytes", stream.len());
        assert_eq!(decode(&stream, kept.len()).unwrap(), kept);
    }
}
