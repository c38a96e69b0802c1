//! A real editor: headless Neovim, which follows `neovim.lua`.

use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::client::MUVM;

#[test]
fn neovim_shows_fixes_completes_and_renames() {
    let (outer, project) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let folder = outer.path().join("my/Études 1");
    std::fs::create_dir_all(&folder).unwrap();
    let piece =
        "INCLUDE \"the bells.muscmp\";\r\nPRINT \"𝄞\"; GAIN←2↑SQTR(GAIN);\r\nPLAY; BELL 0 1 440; FINISH;\r\n";
    let library = "VARIABLE GAIN;\nINSTRUMENT BELL(HZ); OUT(SINE(GAIN, HZ)) END;\n";
    std::fs::write(folder.join("piece.muscmp"), piece).unwrap();
    std::fs::write(folder.join("the bells.muscmp"), library).unwrap();

    let others = std::env::var_os("PATH").unwrap_or_default();
    let path = std::iter::once(Path::new(MUVM).with_file_name("")).chain(std::env::split_paths(&others));
    let mut neovim = Command::new("nvim");
    neovim.args([
        "--headless",
        "--clean",
        "-n",
        "-c",
        "lua dofile(vim.env.PROJECT .. '/tests/editors/neovim.lua')",
        "-c",
        "cquit",
    ]);
    neovim.env("PATH", std::env::join_paths(path).unwrap()).env("PROJECT", project);
    neovim.envs(["XDG_CACHE_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME"].map(|name| (name, outer.path())));
    let ran = match neovim.current_dir(&folder).stdin(Stdio::null()).output() {
        Err(cause) if cause.kind() == ErrorKind::NotFound && std::env::var_os("CI").is_none() => return,
        ran => ran.expect("Neovim is installed"),
    };
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    let saved = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    assert_eq!(saved("piece.muscmp"), piece.replace("SQTR", "SQRT").replace("GAIN", "LEVEL") + "LEVEL←\r\n");
    assert_eq!(saved("the bells.muscmp"), library.replace("GAIN", "LEVEL"));
}
