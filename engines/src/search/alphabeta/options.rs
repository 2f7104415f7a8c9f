use crate::options::usi_options;

usi_options! {
    /// Each step of the search can be switched off, so that a match can show what it is worth.
    pub struct SearchOptions {
        aspiration: "UseAspiration" = check(true),
        pvs: "UsePVS" = check(true),
        null_move: "UseNullMove" = check(true),
        reductions: "UseLMR" = check(true),
        futility: "UseFutility" = check(true),
        move_count_pruning: "UseMoveCountPruning" = check(true),
        exchange_pruning: "UseSEE" = check(true),
        history: "UseHistory" = check(true),
        killers: "UseKillers" = check(true),
        check_extension: "UseCheckExtension" = check(true),
        singular_extension: "UseSingularExtension" = check(true),
        mate_in_one: "UseMateInOne" = check(true),
        aspiration_window: "AspirationWindow" = spin(40, 5, 1000),
        /// What a ply of depth could gain, for futility pruning.
        futility_margin: "FutilityMargin" = spin(110, 0, 1000),
        null_move_reduction: "NullMoveReduction" = spin(3, 1, 8),
        /// Late moves lose this many hundredths of ln(depth) ln(move number) plies.
        reduction_scale: "LMRScale" = spin(50, 0, 200),
    }
}
