fn main() -> std::process::ExitCode {
    postern_functions::workers::event_sender::serve()
}
