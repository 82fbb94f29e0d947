fn main() -> std::process::ExitCode {
    richness::run_command_line()
}
