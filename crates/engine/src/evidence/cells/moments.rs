//! The sums that one grid cell keeps, and what can be done with them.
//!
//! Inside a cell, with coordinates `t` in [-1, 1], a smooth function is a polynomial of degree 3
//! along each axis (2 in three dimensions). Its weighted squared error over the cell's rows then
//! depends on the rows only through the sums of `w t^k`, `w y t^k` and `w y^2`.

/// The sums of `w t^k` are padded to this many along the last axis, a whole number of vectors.
const WIDE: usize = 8;
/// Likewise the sums of `w y t^k`.
const NARROW: usize = 4;
/// The most polynomial terms in a cell.
pub(super) const MOST_TERMS: usize = 27;

/// The arrangement of a cell's sums: those of `w t^k`, then those of `w y t^k`, then `w y^2`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub dimension: usize,
}

/// The inverse Vandermonde matrix of the Gauss-Legendre nodes: `[power][node]`. The leading error of
/// a least-squares polynomial vanishes at these nodes, so values there are unusually exact.
pub(super) struct Nodes {
    pub positions: Vec<f64>,
    inverse: [[f64; NARROW]; NARROW],
}

impl Nodes {
    pub fn new(order: usize) -> Self {
        let positions = if order == 4 {
            vec![-0.861_136_311_594_052_6, -0.339_981_043_584_856_3, 0.339_981_043_584_856_3, 0.861_136_311_594_052_6]
        } else {
            vec![-0.774_596_669_241_483_4, 0.0, 0.774_596_669_241_483_4]
        };
        let mut inverse = [[0.0; NARROW]; NARROW];
        for (node, here) in positions.iter().enumerate() {
            let mut lagrange = [1.0, 0.0, 0.0, 0.0];
            for other in positions.iter().filter(|&other| other != here) {
                let lower = |k: usize| if k > 0 { lagrange[k - 1] } else { 0.0 };
                lagrange = std::array::from_fn(|k| (lower(k) - other * lagrange[k]) / (here - other));
            }
            (0..NARROW).for_each(|power| inverse[power][node] = lagrange[power]);
        }
        Self { positions, inverse }
    }
}

/// Where each polynomial term finds its sums.
pub(super) struct Terms {
    pub digits: Vec<[usize; 3]>,
    wide: Vec<usize>,
    narrow: Vec<usize>,
    shape: Shape,
}

/// A cell as a small least-squares problem: `|z - root c|^2 + rest` in the coefficients `c`.
pub(super) struct Factored {
    pub rank: usize,
    root: [[f64; MOST_TERMS]; MOST_TERMS],
    pub z: [f64; MOST_TERMS],
    pub rest: f64,
}

impl Shape {
    /// Polynomial terms along one axis.
    pub const fn order(self) -> usize {
        if self.dimension < 3 { 4 } else { 3 }
    }

    const fn powers(self) -> usize {
        2 * self.order() - 1
    }

    const fn wide_length(self) -> usize {
        self.powers().pow(self.dimension as u32 - 1) * WIDE
    }

    pub const fn length(self) -> usize {
        self.wide_length() + self.order().pow(self.dimension as u32 - 1) * NARROW + 1
    }

    pub fn terms(self) -> Terms {
        let (order, last) = (self.order(), self.dimension - 1);
        let digit = |term: usize, a: usize| if a <= last { term / order.pow((last - a) as u32) % order } else { 0 };
        let digits: Vec<[usize; 3]> =
            (0..order.pow(last as u32 + 1)).map(|term| std::array::from_fn(|a| digit(term, a))).collect();
        let offsets = |base: usize, lanes: usize| {
            digits.iter().map(|d| d[..last].iter().fold(0, |sum, k| sum * base + k) * lanes + d[last]).collect()
        };
        Terms { wide: offsets(self.powers(), WIDE), narrow: offsets(order, NARROW), digits, shape: self }
    }

    /// Rewrites the sums for the coordinate `scale * t + offset` along `axis`.
    pub fn translate(self, sums: &mut [f64], axis: usize, scale: f64, offset: f64) {
        let (wide, narrow) = sums[..self.length() - 1].split_at_mut(self.wide_length());
        let inner = self.dimension - 1 - axis;
        if self.order() == 4 {
            translate::<7, WIDE>(wide, inner, scale, offset);
            translate::<4, NARROW>(narrow, inner, scale, offset);
        } else {
            translate::<5, WIDE>(wide, inner, scale, offset);
            translate::<3, NARROW>(narrow, inner, scale, offset);
        }
    }
}

/// Turns sums of `t^k` into sums of `(scale * t + offset)^k`, along the axis that has `inner` after it.
fn translate<const COUNT: usize, const LANES: usize>(sums: &mut [f64], inner: usize, scale: f64, offset: f64) {
    let (stride, run) =
        if inner == 0 { (1, LANES) } else { (LANES * COUNT.pow(inner as u32 - 1), LANES * COUNT.pow(inner as u32)) };
    for run in sums.chunks_exact_mut(run) {
        for start in 0..stride {
            let mut powers: [f64; COUNT] = std::array::from_fn(|k| run[start + k * stride] * scale.powi(k as i32));
            // Pascal's triangle, one diagonal at a time.
            for lowest in 1..COUNT {
                for k in (lowest..COUNT).rev() {
                    powers[k] += offset * powers[k - 1];
                }
            }
            powers.into_iter().enumerate().for_each(|(k, sum)| run[start + k * stride] = sum);
        }
    }
}

/// Adds one row to a cell's sums.
#[inline(always)]
pub(super) fn add_row<const D: usize>(sums: &mut [f64], t: [f64; D], weight: f64, y: f64) {
    let shape = const { Shape { dimension: D } };
    // A plain loop: `array::map` is not inlined into the caller's instruction set.
    let mut powers = [[0.0; WIDE]; D];
    for a in 0..D {
        let (t, square) = (t[a], t[a] * t[a]);
        let (cube, fourth) = (square * t, square * square);
        powers[a] = [1.0, t, square, cube, fourth, fourth * t, fourth * square, fourth * cube];
    }
    let leading = |line: usize, base: usize| match D {
        1 => 1.0,
        2 => powers[0][line],
        _ => powers[0][line / base] * powers[1][line % base],
    };
    let (wide, rest) = sums[..shape.length()].split_at_mut(shape.wide_length());
    let (narrow, square) = rest.as_chunks_mut::<NARROW>();
    for (line, sums) in wide.as_chunks_mut::<WIDE>().0.iter_mut().enumerate() {
        let factor = weight * leading(line, shape.powers());
        *sums = std::array::from_fn(|k| sums[k] + factor * powers[D - 1][k]);
    }
    for (line, sums) in narrow.iter_mut().enumerate() {
        let factor = weight * y * leading(line, shape.order());
        *sums = std::array::from_fn(|k| sums[k] + factor * powers[D - 1][k]);
    }
    square[0] += weight * y * y;
}

impl Factored {
    pub fn new() -> Self {
        Self { rank: 0, root: [[0.0; MOST_TERMS]; MOST_TERMS], z: [0.0; MOST_TERMS], rest: 0.0 }
    }
}

impl Terms {
    pub fn len(&self) -> usize {
        self.digits.len()
    }

    /// Rewrites the sums for `y + step`.
    pub fn shift_y(&self, sums: &mut [f64], step: f64) {
        let start = self.shape.wide_length();
        sums[self.shape.length() - 1] += step * (2.0 * sums[start] + step * sums[0]);
        for (&wide, &narrow) in self.wide.iter().zip(&self.narrow) {
            sums[start + narrow] += step * sums[wide];
        }
    }

    /// Factors a cell's normal equations by pivoted Cholesky, since it may hold few rows.
    pub fn factor(&self, sums: &[f64], out: &mut Factored) {
        let count = self.len();
        let mut left = [0.0; MOST_TERMS];
        (0..count).for_each(|i| left[i] = sums[2 * self.wide[i]]);
        (out.rank, out.rest) = (0, sums[self.shape.length() - 1]);
        while out.rank < count {
            let pivot = (1..count).fold(0, |best, i| if left[i] > left[best] { i } else { best });
            if left[pivot] <= 1e-11 * sums[0] {
                break;
            }
            let (done, next) = out.root.split_at_mut(out.rank);
            let (row, scale) = (&mut next[0][..count], left[pivot].sqrt().recip());
            let mut z = sums[self.shape.wide_length() + self.narrow[pivot]];
            row.iter_mut().zip(&self.wide).for_each(|(r, wide)| *r = sums[wide + self.wide[pivot]]);
            for (earlier, earlier_z) in done.iter().zip(out.z) {
                crate::numeric::simd::add_scaled(row, -earlier[pivot], earlier);
                z -= earlier[pivot] * earlier_z;
            }
            for (r, left) in row.iter_mut().zip(&mut left) {
                *r *= scale;
                *left -= *r * *r;
            }
            left[pivot] = 0.0;
            out.z[out.rank] = z * scale;
            out.rest -= (z * scale).powi(2);
            out.rank += 1;
        }
    }

    /// The matrix, `[term][node]`, that turns values at the cell's nodes into coefficients.
    pub fn interpolation(&self, nodes: &Nodes) -> Vec<Vec<f64>> {
        let entry = |term: &[usize; 3], node: &[usize; 3]| {
            (0..self.shape.dimension).map(|a| nodes.inverse[term[a]][node[a]]).product()
        };
        self.digits.iter().map(|term| self.digits.iter().map(|node| entry(term, node)).collect()).collect()
    }

    /// Fills the square `block` with the cell's rows in terms of values at its nodes.
    pub fn write_block(&self, cell: &Factored, interpolation: &[Vec<f64>], scale: f64, block: &mut [f64]) {
        for (row, root) in block.chunks_mut(self.len()).zip(&cell.root[..cell.rank]) {
            for (weight, term) in root.iter().zip(interpolation) {
                crate::numeric::simd::add_scaled(row, weight * scale, term);
            }
        }
    }
}
