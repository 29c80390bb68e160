//! Holds the committed header to the Rust source, and the Fortran module to the header.

use std::collections::BTreeMap;
use std::fs;

const GENERATED: &str = concat!(env!("OUT_DIR"), "/cslr.h");

fn read(path: &str) -> String {
    fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn without_comments(path: &str, mark: &str) -> String {
    read(path).lines().map(|line| line.split(mark).next().unwrap()).collect::<Vec<_>>().join("\n")
}

fn header() -> String {
    without_comments("include/cslr.h", "//")
}

fn module() -> String {
    without_comments("fortran/cslr.f90", "!").replace("&\n", "")
}

/// The text from each `open` to the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> Vec<&'a str> {
    text.split(open).skip(1).map(|rest| rest.split(close).next().unwrap()).collect()
}

/// Splits at the commas that are outside parentheses.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let outer_comma = move |letter| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ',' && depth == 0
    };
    list.split(outer_comma).map(str::trim).filter(|item| !item.is_empty())
}

/// A Fortran type, without its attributes, as C spells it.
fn c_type(fortran: &str) -> &str {
    match between(fortran, "(", ")")[0] {
        "c_ptr" | "c_funptr" => "pointer",
        kind => kind.trim_start_matches("c_"),
    }
}

/// A C declaration as "type name[extents]", with every pointer alike.
fn c_declaration(text: &str) -> String {
    if let Some(name) = between(text, "(*", ")").first() {
        return format!("pointer {name}");
    }
    match text.rsplit_once('*') {
        Some((_, name)) => format!("pointer {name}"),
        None => text.trim().replace("cslr_log_callback", "pointer").replace("cslr_team_callback", "pointer"),
    }
}

#[test]
fn the_committed_header_is_current() {
    let current = fs::read_to_string(GENERATED).unwrap();
    assert!(read("include/cslr.h") == current, "the header is stale: cp {GENERATED} include/cslr.h");
}

#[test]
fn fortran_has_the_headers_constants() {
    let (header, module) = (header(), module());
    let in_c: BTreeMap<_, _> = between(&header, "#define ", "\n").iter().filter_map(|it| it.split_once(' ')).collect();
    let lists = between(&module, "integer, parameter, public ::", "\n");
    let in_fortran: BTreeMap<_, _> = lists.into_iter().flat_map(items).filter_map(|it| it.split_once(" = ")).collect();
    assert!(in_c.contains_key("CSLR_OK"));
    assert_eq!(in_fortran, in_c);
}

#[test]
fn fortran_has_the_headers_structs() {
    let (header, module) = (header(), module());
    let types = between(&module, "type, bind(c)", "end type");
    assert!(types.iter().any(|definition| definition.contains(":: cslr_config\n")));
    for definition in types {
        let mut lines = definition.lines().filter_map(|line| line.split_once(" :: "));
        let name = lines.next().unwrap().1;
        let mut in_fortran = Vec::new();
        for (kind, list) in lines {
            for field in items(list).map(|item| item.split(" = ").next().unwrap()) {
                let mut parts = field.split(['(', ',', ')', ' ']).filter(|part| !part.is_empty());
                let field = format!("{} {}", c_type(kind), parts.next().unwrap());
                in_fortran.push(parts.rev().fold(field, |field, extent| format!("{field}[{extent}]")));
            }
        }
        let body = between(&header, &format!("typedef struct {name} {{"), ";\n}")[0];
        assert_eq!(in_fortran, body.split(';').map(c_declaration).collect::<Vec<_>>(), "{name}");
    }
}

#[test]
fn fortran_binds_the_headers_functions() {
    let (header, module) = (header(), module());
    let interfaces = between(&module, " function c_", "end function");
    assert!(interfaces.iter().any(|interface| interface.contains("'cslr_init'")));
    for interface in interfaces.into_iter().filter(|interface| interface.contains("name='cslr_")) {
        let declarations: Vec<_> = interface.lines().filter_map(|line| line.split_once(" :: ")).collect();
        let declare = |argument: &str| {
            let names = |list| items(list).any(|item| item.trim_end_matches("(*)") == argument);
            let (kind, _) = declarations.iter().find(|(_, list)| names(list)).unwrap();
            format!("{} {argument}", if kind.contains(", value") { c_type(kind) } else { "pointer" })
        };
        let in_fortran: Vec<_> = items(between(interface, "(", ")")[0]).map(declare).collect();
        let name = between(interface, "name='", "'")[0];
        let arguments = between(&header, &format!("{name}("), ");")[0];
        let in_c: Vec<_> = items(arguments).filter(|&item| item != "void").map(c_declaration).collect();
        assert_eq!(in_fortran, in_c, "{name}");
    }
}
