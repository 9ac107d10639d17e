//! A setting as a template parameter.

use postern_functions::catalogue;
use postern_shared::services::settings::{Declaration, Fallback, Shape};

use super::{list, quoted};

/// The lines under the parameter's name.
pub fn properties(setting: &Declaration) -> Vec<String> {
    let is_number = matches!(setting.shape, Shape::Number { .. });
    let mut lines = vec![
        format!("Description: {}", quoted(&description(setting))),
        format!("Type: {}", if is_number { "Number" } else { "String" }),
    ];
    match setting.fallback {
        Fallback::Value(value) if is_number => lines.push(format!("Default: {value}")),
        Fallback::Value(value) => lines.push(format!("Default: {}", quoted(value))),
        Fallback::Unset(_) => lines.push(r#"Default: """#.into()),
        Fallback::RequiredOnAws => {}
    }
    lines.extend(constraints(setting));
    lines
}

/// The parameter's constraints. In CloudFormation an unset setting is an empty one, so an optional setting's
/// constraints must allow the empty string.
fn constraints(setting: &Declaration) -> Vec<String> {
    let may_be_empty = matches!(setting.fallback, Fallback::Unset(_));
    let pattern = |pattern: &str, may_be_empty: bool| {
        // A pattern that is all one repetition matches the empty text already.
        let is_wrapped = may_be_empty && !pattern.ends_with('*');
        format!("AllowedPattern: {}", quoted(&if is_wrapped { format!("({pattern})?") } else { pattern.into() }))
    };
    let values =
        |values: &[&str]| format!("AllowedValues: {}", list(may_be_empty.then_some(&"").into_iter().chain(values)));
    match setting.shape {
        Shape::Any => Vec::new(),
        Shape::AtMost { characters } => vec![format!("MaxLength: {characters}")],
        Shape::Pattern(text) => vec![pattern(text, may_be_empty)],
        Shape::OneOf(choices) => vec![values(choices)],
        Shape::Number { least, most } => vec![format!("MinValue: {least}"), format!("MaxValue: {most}")],
        Shape::Duration { .. } => vec![pattern("[0-9]+[smhd]?", true)],
        Shape::Secret { shortest: 0 } => vec!["NoEcho: true".into()],
        Shape::Secret { shortest } => vec!["NoEcho: true".into(), pattern(&format!(".{{{shortest},}}"), may_be_empty)],
        Shape::Contract => {
            let contracts = catalogue::route_sets().map(|surface| surface.api).filter(|api| api.is_contract);
            vec![values(&contracts.map(|api| api.name).collect::<Vec<_>>())]
        }
    }
}

/// The setting's description for the CloudFormation console, which shows plain text and knows other settings by their
/// parameters' names.
fn description(setting: &Declaration) -> String {
    let mut markdown = setting.sentence();
    if matches!(setting.shape, Shape::Duration { .. }) {
        markdown += " Seconds, or a number with s, m, h or d.";
    }
    if setting.may_be_an_arn() {
        markdown += " Or the full ARN of a secret in Secrets Manager that holds it.";
    }
    if let Fallback::Unset(words) = setting.fallback
        && words != "None"
    {
        markdown += &format!(" If empty: {}{}.", words[..1].to_lowercase(), &words[1..]);
    }
    for other in postern_shared::services::settings::DECLARED {
        markdown = markdown.replace(&format!("`{}`", other.name), &other.parameter());
    }
    // A link keeps its words, and loses its target.
    let mut parts = markdown.split("](");
    let first = parts.next().unwrap_or_default();
    let rest = parts.map(|part| part.split_once(')').map_or(part, |(_, after)| after));
    [first].into_iter().chain(rest).collect::<String>().replace(['`', '['], "")
}
