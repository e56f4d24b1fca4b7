//! The arrays, vectors and slices that the API takes, owned or borrowed.

use ndarray::{Array1, Array2, ArrayBase, Axis, Data, Ix1, Ix2};

/// Anything that holds points: a matrix with one point a row, or a vector of points on a line.
pub trait IntoPoints {
    /// The points, one a row.
    fn into_points(self) -> Array2<f64>;
}

/// Anything that holds one number for each row.
///
/// ```
/// # use {hiernet_data::dataset::Dataset, ndarray::array};
/// let (x, y) = (vec![0.0, 1.0, 2.0], array![0.1, 0.9, 2.2]);
/// let data = Dataset::new(&x, &y)?.with_sigma([0.1, 0.1, 0.2])?;
/// let again = Dataset::new(&x[..], data.y())?;
/// assert_eq!((again.x(), again.y()), (array![[0.0], [1.0], [2.0]].view(), y.view()));
/// # Ok::<(), hiernet_data::error::Error>(())
/// ```
pub trait IntoValues {
    /// The numbers.
    fn into_values(self) -> Array1<f64>;
}

macro_rules! vectors {
    ($([$($generics:tt)*] $vector:ty => |$given:ident| $values:expr;)*) => {$(
        impl<$($generics)*> IntoValues for $vector {
            fn into_values(self) -> Array1<f64> {
                let $given = self;
                $values
            }
        }

        impl<$($generics)*> IntoPoints for $vector {
            fn into_points(self) -> Array2<f64> {
                self.into_values().insert_axis(Axis(1))
            }
        }
    )*};
}
vectors! {
    [S: Data<Elem = f64>] ArrayBase<S, Ix1> => |array| array.into_owned();
    [S: Data<Elem = f64>] &ArrayBase<S, Ix1> => |array| array.to_owned();
    [] Vec<f64> => |vector| vector.into();
    [] &Vec<f64> => |vector| vector.clone().into();
    [] &[f64] => |slice| slice.to_vec().into();
    [const N: usize] [f64; N] => |array| array.to_vec().into();
    [const N: usize] &[f64; N] => |array| array.to_vec().into();
}

impl<S: Data<Elem = f64>> IntoPoints for ArrayBase<S, Ix2> {
    fn into_points(self) -> Array2<f64> {
        self.into_owned()
    }
}

impl<S: Data<Elem = f64>> IntoPoints for &ArrayBase<S, Ix2> {
    fn into_points(self) -> Array2<f64> {
        self.to_owned()
    }
}
