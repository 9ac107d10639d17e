fn main() -> std::process::ExitCode {
    postern_functions::workers::mail_feedback::serve()
}
