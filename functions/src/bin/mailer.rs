fn main() -> std::process::ExitCode {
    postern_functions::workers::mailer::serve()
}
