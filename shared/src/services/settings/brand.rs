//! The app's name, logo, colour and terms, as emails and pages use them.

use url::Url;

#[derive(Debug)]
pub struct Brand {
    pub name: String,
    pub logo_url: Option<Url>,
    pub accent: [u8; 3],
    pub stylesheet_url: Option<Url>,
    pub terms_url: Option<Url>,
    pub privacy_url: Option<Url>,
}

impl Brand {
    pub fn accent_hex(&self) -> String {
        format!("#{}", hex::encode(self.accent))
    }

    /// Black or white, whichever has more contrast with the accent by WCAG's measure.
    pub fn text_on_accent(&self) -> &'static str {
        let [r, g, b] = self.accent.map(|channel| match f64::from(channel) / 255.0 {
            dark if dark <= 0.04045 => dark / 12.92,
            light => ((light + 0.055) / 1.055).powf(2.4),
        });
        if 0.2126 * r + 0.7152 * g + 0.0722 * b > 0.179 { "#000000" } else { "#ffffff" }
    }
}
