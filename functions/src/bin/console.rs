use postern_functions::{Function, serve};

fn main() -> std::process::ExitCode {
    serve(const { Function::Console.served() })
}
