//! Linear algebra for thousands of players, of whom each has met only a few.

use nalgebra::{DMatrix, DVector};

/// Up to this size, a plain Cholesky factorisation is the quickest.
pub const SMALL: usize = 128;

/// Solves `A·x = target` by conjugate gradients, where `apply` multiplies by A, which is positive
/// definite and has this `diagonal`.
pub fn solve(
    apply: impl Fn(&DVector<f64>) -> DVector<f64>,
    diagonal: &DVector<f64>,
    target: &DVector<f64>,
) -> Option<DVector<f64>> {
    let (mut x, mut residual) = (DVector::zeros(target.len()), target.clone());
    let mut direction = residual.component_div(diagonal);
    let mut size = residual.dot(&direction);
    // Newton's next step makes up for what this one misses.
    let enough = 1e-8 * size;
    for _ in 0..4 * target.len() {
        if size <= enough || !size.is_finite() {
            break;
        }
        let image = apply(&direction);
        let length = size / direction.dot(&image);
        x.axpy(length, &direction, 1.0);
        residual.axpy(-length, &image, 1.0);
        let scaled = residual.component_div(diagonal);
        let before = std::mem::replace(&mut size, residual.dot(&scaled));
        direction.axpy(1.0, &scaled, size / before);
    }
    size.is_finite().then_some(x)
}

/// The inverse of a positive definite matrix. It works by halves, so that nearly all the work is
/// in matrix products, which are many times faster than nalgebra's factorisations.
pub fn invert(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let size = matrix.nrows();
    if size <= SMALL {
        return Some(matrix.cholesky()?.inverse());
    }
    let (head, tail) = (size / 2, size - size / 2);
    let first = invert(matrix.view((0, 0), (head, head)).into_owned())?;
    let solved = &first * matrix.view((0, head), (head, tail));
    let mut complement = matrix.view((head, head), (tail, tail)).into_owned();
    complement.gemm(-1.0, &matrix.view((head, 0), (tail, head)), &solved, 1.0);
    let last = invert(complement)?;
    let corner = -(&solved * &last);
    let mut top = matrix.view_mut((0, 0), (head, head));
    top.copy_from(&first);
    top.gemm(-1.0, &corner, &solved.transpose(), 1.0);
    matrix.view_mut((0, head), (head, tail)).copy_from(&corner);
    matrix.view_mut((head, 0), (tail, head)).tr_copy_from(&corner);
    matrix.view_mut((head, head), (tail, tail)).copy_from(&last);
    Some(matrix)
}
