//! Why a program did not start, or how it ended, in words.

use std::io::{self, Read};
use std::path::Path;
use std::process::ExitStatus;

const NEWER_CPU: &str =
    "it uses an instruction that this CPU lacks, such as AVX2; take a build for an older CPU";

pub const CRLF_CURE: &str =
    "its #! line ends in CRLF, as Windows saves it; save the script with LF line ends";

/// The rest of a sentence whose subject is the program.
pub fn ending(status: ExitStatus) -> String {
    #[cfg(unix)]
    if std::os::unix::process::ExitStatusExt::signal(&status) == Some(libc::SIGILL) {
        return format!("was ended by {status} ({NEWER_CPU})");
    }
    status.code().map_or_else(|| format!("was ended by {status}"), exit_code)
}

/// Windows gives the cause of a crash as the exit code. Other systems have only codes up to 255.
fn exit_code(code: i32) -> String {
    let cause = match code.cast_unsigned() {
        0xc000_0005 => "it crashed on a bad memory access",
        0xc000_0017 | 0xc000_012d => "it ran out of memory; lower its hash size, or --concurrency",
        0xc000_001d => NEWER_CPU,
        0xc000_007b => "a DLL that it needs is damaged, or is 32-bit where 64-bit is needed",
        0xc000_0094 => "it divided by zero",
        0xc000_00fd => "its stack overflowed",
        0xc000_0135 => "a DLL that it needs is missing; put that beside it, or on PATH",
        0xc000_0138 | 0xc000_0139 => "a DLL that it needs is of another version",
        0xc000_013a => "it was interrupted",
        0xc000_0142 => "a DLL that it needs failed to start",
        0xc000_0374 => "it corrupted its heap",
        0xc000_0409 => "it aborted",
        0xe06d_7363 => "it did not catch a C++ exception",
        0x8000_0000.. if code < -0xffff => "it crashed",
        _ => return format!("exited with code {code}"),
    };
    format!("exited with code {code:#010X} ({cause})")
}

/// What to do about a program that the system would not start.
pub fn cure(program: &Path, error: &io::Error) -> String {
    if super::is_out_of_descriptors(error) {
        "lower --concurrency, or raise `ulimit -n`".to_owned()
    } else if cfg!(windows) {
        windows_cure(program, error.raw_os_error())
    } else if error.kind() == io::ErrorKind::PermissionDenied {
        "make it executable, with chmod +x".to_owned()
    } else if has_crlf_after_its_interpreter(program) {
        CRLF_CURE.to_owned()
    } else if let Some(line) = first_line(program).filter(|line| line.starts_with("#!")) {
        format!(
            "check that the program on its first line, `{}`, is installed",
            crate::text::excerpt(&line)
        )
    } else {
        "check that it is a program for this machine; a script needs a #! line".to_owned()
    }
}

fn first_line(file: &Path) -> Option<String> {
    let mut head = Vec::new();
    std::fs::File::open(file).ok()?.take(256).read_to_end(&mut head).ok()?;
    Some(String::from_utf8_lossy(&head).split('\n').next()?.to_owned())
}

pub fn has_crlf_after_its_interpreter(program: &Path) -> bool {
    first_line(program).is_some_and(|line| line.starts_with("#!") && line.ends_with('\r'))
}

fn windows_cure(program: &Path, code: Option<i32>) -> String {
    let extension = program.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let interpreter = match extension.as_str() {
        "py" => "python",
        "rb" => "ruby",
        "js" | "mjs" => "node",
        "pl" => "perl",
        "sh" => "bash",
        "jar" => "java,arg=-jar",
        "ps1" => "powershell,arg=-File",
        _ => "",
    };
    match code {
        _ if !interpreter.is_empty() => {
            let script = program.display().to_string().replace(',', ",,");
            return format!("name the program that runs it, as in \"{interpreter},arg={script}\"");
        }
        Some(5 | 225 | 226 | 1260 | 4551) => "check that no antivirus program or policy blocks it",
        Some(32) => "wait until the program that is writing it has finished",
        Some(740) => "turn off \"Run this program as an administrator\" in its properties",
        Some(14001) => "install the Visual C++ runtime that it was built for",
        _ => "check that it is a .exe for this machine, or a .bat file",
    }
    .to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_windows_status_is_put_into_words_and_a_plain_code_is_left() {
        assert!(exit_code(-1_073_741_515).starts_with("exited with code 0xC0000135 (a DLL"));
        assert!(exit_code(-1_073_741_795).contains("AVX2"));
        assert_eq!(exit_code(-1_073_741_818), "exited with code 0xC0000006 (it crashed)");
        assert_eq!([exit_code(7), exit_code(-1)], ["exited with code 7", "exited with code -1"]);
    }

    #[cfg(unix)]
    #[test]
    fn an_illegal_instruction_names_the_cpu() {
        let status = std::os::unix::process::ExitStatusExt::from_raw(libc::SIGILL);
        assert!(ending(status).contains("AVX2"));
    }

    #[test]
    fn a_script_on_windows_is_told_its_interpreter() {
        assert!(windows_cure(Path::new("e.PY"), Some(193)).ends_with("\"python,arg=e.PY\""));
        assert!(windows_cure(Path::new("e.exe"), Some(225)).contains("antivirus"));
    }
}
