fn main() -> std::process::ExitCode {
    tachiai::main()
}
