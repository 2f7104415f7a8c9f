//! The shogi engines built into tachiai.
