//! Stage 4: the cheap tests of change and of shape.

pub mod approach;
pub mod change;
pub mod cusum;
pub mod hanova;
pub mod pool;
pub mod prescreen;
pub mod rbf;
pub mod window;
