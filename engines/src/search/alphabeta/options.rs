use crate::options::usi_options;

usi_options! {
    /// Each step of the search can be switched off, so that a match can show what it is worth, and
    /// each constant can be tuned. Margins are in the evaluation's units.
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

        aspiration_window: "AspirationWindow" = spin(47, 5, 1000),
        /// What a ply of depth could gain, for futility pruning.
        futility_margin: "FutilityMargin" = spin(80, 0, 1000),
        null_move_reduction: "NullMoveReduction" = spin(4, 1, 8),
        /// Late moves lose this many hundredths of ln(depth) ln(move number) plies.
        reduction_scale: "LMRScale" = spin(61, 0, 200),
        /// Quiet moves end after this many hundredths of `MoveCountBase` + depth² moves.
        move_count_scale: "MoveCountScale" = spin(63, 10, 1000),
        /// The history that a logit of the policy is worth.
        policy_weight: "PolicyWeight" = spin(6370, 0, 20_000),
        /// Empty for the policy that is compiled in.
        policy_folder: "PolicyDir" = text(""),
        /// Depth goes by the policy's probabilities, in place of reductions and extensions.
        realization: "Realization" = check(false),

        /// The window widens by this many thousandths of the value.
        aspiration_growth: "AspirationGrowth" = spin(23, 0, 200),

        /// What a node must be above beta to be cut: at all, and for each ply of depth.
        cut_base: "CutBase" = spin(33, 0, 200),
        cut_margin: "CutMargin" = spin(87, 20, 300),
        /// The null move is reduced by a ply more for each step of this size above beta.
        null_move_step: "NullMoveStep" = spin(228, 50, 1000),
        /// The same for each ply of depth, in hundredths.
        null_move_growth: "NullMoveGrowth" = spin(37, 0, 70),
        /// A node that has no hashed move is searched a ply less from this depth.
        unhashed_depth: "UnhashedDepth" = spin(4, 2, 12),
        /// A reduced move that lost this much at once is reduced by another ply.
        plain_loss: "PlainLoss" = spin(193, 0, 1000),

        /// What a quiet move could gain with no depth left.
        futility_base: "FutilityBase" = spin(80, 0, 500),
        /// The material that a move may lose: by depth if noisy or a check, by its square if quiet.
        noisy_loss: "NoisyLoss" = spin(242, 0, 600),
        check_loss: "CheckLoss" = spin(310, 0, 600),
        quiet_loss: "QuietLoss" = spin(33, 0, 150),
        /// A quiet move is skipped if its history is this far below zero, for each ply of depth.
        hopeless_history: "HopelessHistory" = spin(3617, 200, 10_000),
        /// Below this depth, quiet moves that lose material are not even listed.
        full_breadth_depth: "FullBreadthDepth" = spin(4, 1, 10),
        move_count_base: "MoveCountBase" = spin(3, 1, 12),

        /// A late move's reductions, and the credits against them, are in 1,024ths of a ply.
        base_reduction: "BaseReduction" = spin(333, -1500, 2500),
        cut_node_reduction: "CutNodeReduction" = spin(1566, 0, 4000),
        worsening_reduction: "WorseningReduction" = spin(625, -500, 2000),
        /// For a quiet move, if the hashed one is noisy.
        quiet_reduction: "QuietReduction" = spin(805, -500, 3000),
        /// If the moves before it were often refuted.
        refuted_reduction: "RefutedReduction" = spin(1574, -500, 3000),
        /// For a move out of check.
        evasion_reduction: "EvasionReduction" = spin(537, -2000, 2000),
        check_credit: "CheckCredit" = spin(392, -1000, 3000),
        noisy_credit: "NoisyCredit" = spin(959, -1000, 3000),
        pv_credit: "PVCredit" = spin(1093, -500, 3000),
        former_pv_credit: "FormerPVCredit" = spin(1395, -500, 3000),
        /// For 9,000 of history.
        history_credit: "HistoryCredit" = spin(1126, 0, 4000),
        /// A reduced move that beats the best by this much is searched again a ply deeper than usual.
        surprise: "Surprise" = spin(65, 0, 300),

        singular_depth: "SingularDepth" = spin(6, 3, 12),
        /// A move is singular if all others fall this many tenths below it, for each ply of depth.
        singular_margin: "SingularMargin" = spin(21, 0, 100),
        /// It is extended twice if they fall further by this.
        double_margin: "DoubleMargin" = spin(37, 0, 200),

        /// What a best move earns, for each ply of depth, and at most.
        history_bonus: "HistoryBonus" = spin(273, 20, 800),
        largest_bonus: "LargestBonus" = spin(1802, 300, 5000),
        /// What the moves before it lose, in hundredths of that.
        blame: "HistoryBlame" = spin(118, 0, 150),

        /// What a capture in quiescence could gain beyond its material.
        capture_margin: "CaptureMargin" = spin(300, 0, 800),
        /// Beyond so many moves, quiescence tries only checks and recaptures.
        free_captures: "FreeCaptures" = spin(2, 1, 8),
    }
}
