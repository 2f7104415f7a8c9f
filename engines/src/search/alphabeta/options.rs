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
        /// It does nothing, and stays for the files that set it.
_check_extension: "UseCheckExtension" = check(true),
        singular_extension: "UseSingularExtension" = check(true),
        mate_in_one: "UseMateInOne" = check(true),
        policy: "UsePolicy" = check(true),
        correction: "UseCorrection" = check(true),

        aspiration_window: "AspirationWindow" = spin(45, 5, 1000),
        /// What a ply of depth could gain, for futility pruning.
        futility_margin: "FutilityMargin" = spin(100, 0, 1000),
        null_move_reduction: "NullMoveReduction" = spin(4, 1, 8),
        /// Late moves lose this many hundredths of ln(depth) ln(move number) plies.
        reduction_scale: "LMRScale" = spin(55, 0, 200),
        /// Quiet moves end after this many hundredths of 3 + depth² moves.
        move_count_scale: "MoveCountScale" = spin(85, 10, 1000),
        /// The history that a logit of the policy is worth.
        policy_weight: "PolicyWeight" = spin(6500, 0, 20_000),
        /// Empty for the policy that is compiled in.
        policy_folder: "PolicyDir" = text(""),
        /// Depth goes by the policy's probabilities, in place of reductions and extensions.
        realization: "Realization" = check(false),
    }
}
