//! The manual, the template and the OpenAPI files say what the code does.

use postern::template;
use postern_functions::catalogue;
use postern_functions::openapi::{self, DocumentScope};

pub(super) fn read(path: &str) -> String {
    std::fs::read_to_string(format!("{}/../../../{path}", env!("CARGO_MANIFEST_DIR")))
        .unwrap_or_else(|error| panic!("{path}: {error}"))
}

#[track_caller]
fn assert_lists(page: &str, names: impl IntoIterator<Item = String>) {
    let text = read(page);
    let (listed, missing): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| text.contains(&format!("`{name}`")));
    assert!(missing.is_empty() && !listed.is_empty(), "{page} lacks {missing:?}");
}

#[test]
fn the_template_and_the_page_of_settings_are_current() {
    assert!(read("template.yaml") == format!("{}\n", template::Stack { archive: None }), "run `make template`");
    assert!(read("docs/reference/settings.md") == format!("{}\n", template::SettingsPage), "run `make template`");
}

#[test]
fn every_native_route_and_error_code_is_documented() {
    let native = catalogue::routes().map(|route| route.endpoint).filter(|endpoint| endpoint.api.name == "native");
    assert_lists("docs/reference/api.md", native.map(|endpoint| format!("{} {}", endpoint.method, endpoint.path)));
    let described: serde_json::Value = serde_json::from_str(&read("docs/openapi/native.json")).unwrap();
    for schema in ["ErrorCode", "ErrorReason"] {
        let names = described["components"]["schemas"][schema]["enum"].as_array().unwrap();
        assert_lists("docs/reference/errors.md", names.iter().map(|name| name.as_str().unwrap().to_owned()));
    }
}

#[test]
fn the_openapi_files_are_current() {
    for api in openapi::apis() {
        let subject =
            DocumentScope { apis: &[api], app_name: "Postern", url: crate::harness::PUBLIC_URL, required_fields: None };
        assert!(
            read(&format!("docs/openapi/{api}.json")) == format!("{:#}\n", openapi::document(&subject)),
            "run `make openapi`"
        );
    }
}

#[test]
fn every_test_that_the_asvs_page_cites_exists() {
    let page = read("docs/reference/asvs.md");
    let cited: Vec<_> = page.split('`').skip(1).step_by(2).filter_map(|name| name.split_once("::")).collect();
    assert!(cited.len() > 20);
    for (module, test) in cited {
        assert!(read(&format!("infra/tests/api/{module}.rs")).contains(&format!("fn {test}()")), "{module}::{test}");
    }
}
