//! A browser without JavaScript.

use std::collections::BTreeMap;

use url::Url;

use super::{PASSWORD, PUBLIC_URL, Person, Reply, Request, SITE_URL, Stack, Variables};

#[derive(Clone)]
pub struct Browser<'a> {
    stack: &'a Stack,
    pub cookies: BTreeMap<String, String>,
    /// `None`: another for each request.
    address: Option<&'static str>,
    url: Url,
    page: String,
}

pub fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap_or_else(|| panic!("no {start} on the page")).1.split_once(end).unwrap().0
}

impl<'a> Browser<'a> {
    pub fn new(stack: &'a Stack) -> Self {
        Self { stack, cookies: BTreeMap::new(), address: None, url: SITE_URL.parse().unwrap(), page: String::new() }
    }

    pub fn at(self, address: &'static str) -> Self {
        Self { address: Some(address), ..self }
    }

    pub async fn signed_in(stack: &'a Stack, person: &Person) -> Self {
        let mut browser = Self::new(stack);
        browser.sign_in("", person).await.shows(200, "Your account");
        browser
    }

    pub async fn sign_in(&mut self, query: &str, person: &Person) -> Reply {
        self.open(&format!("/account/sign-in{query}")).await;
        self.submit("sign-in", &[("email_or_username", &person.email), ("password", PASSWORD)]).await
    }

    pub async fn open(&mut self, address: &str) -> Reply {
        self.go("GET", address, String::new()).await
    }

    pub fn address_bar(&self) -> String {
        self.url.to_string()
    }

    pub async fn follow(&mut self, label: &str) -> Reply {
        let (before, _) = self.page.split_once(&format!(">{label}</a>")).unwrap_or_else(|| panic!("no link {label}"));
        let address = between(before.rsplit("<a ").next().unwrap(), "href=\"", "\"").replace("&#38;", "&");
        self.open(&address).await
    }

    /// Posts the form whose id starts so, with its hidden fields and these.
    pub async fn submit(&mut self, form: &str, typed: Variables<'_>) -> Reply {
        let (action, body) = self.fill_in(form, typed);
        self.go("POST", &action, body).await
    }

    /// What [`Self::submit`] would send.
    pub fn posts(&self, form: &str, typed: Variables) -> Request {
        let (action, body) = self.fill_in(form, typed);
        self.request("POST", &self.url.join(&action).unwrap(), body)
    }

    /// What [`Self::open`] would send.
    pub fn gets(&self, address: &str) -> Request {
        self.request("GET", &self.url.join(address).unwrap(), String::new())
    }

    fn fill_in(&self, form: &str, typed: Variables) -> (String, String) {
        let is_it = |html: &&str| between(html, " id=\"", "\"").starts_with(form);
        let html = self
            .page
            .split("<form ")
            .skip(1)
            .find(is_it)
            .unwrap_or_else(|| panic!("no form {form}"))
            .split("</form>")
            .next()
            .unwrap();
        let hidden = html
            .split("<input type=\"hidden\"")
            .skip(1)
            .map(|input| (between(input, "name=\"", "\""), between(input, "value=\"", "\"").replace("&#38;", "&")));
        let body =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(hidden).extend_pairs(typed).finish();
        (between(html, "action=\"", "\"").to_owned(), body)
    }

    fn request(&self, method: &'static str, url: &Url, body: String) -> Request {
        let cookies: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let request = Request::new(method, &url[url::Position::BeforePath..]).header("accept", "text/html");
        self.address.into_iter().fold(request.header("cookie", &cookies.join("; ")).body(body), Request::from)
    }

    /// Two posts of one form at once, and only the second reply is seen.
    pub async fn double_click(&mut self, form: &str, typed: Variables<'_>) -> Reply {
        let mut dropped = self.clone();
        futures_util::join!(dropped.submit(form, typed), self.submit(form, typed)).1
    }

    /// Follows redirects, unless they leave the site.
    pub async fn go(&mut self, mut method: &'static str, address: &str, body: String) -> Reply {
        self.url = self.url.join(address).unwrap();
        loop {
            let reply = self.stack.send(self.request(method, &self.url, body.clone())).await;
            for cookie in reply.headers.get_all("set-cookie") {
                let (name, value) = cookie.to_str().unwrap().split(';').next().unwrap().split_once('=').unwrap();
                self.cookies.insert(name.into(), value.into());
            }
            match reply.header("location").filter(|to| Url::parse(to).is_err() || to.starts_with(PUBLIC_URL)) {
                Some(to) => (method, self.url) = ("GET", self.url.join(to).unwrap()),
                None => {
                    self.page.clone_from(&reply.text);
                    return reply;
                }
            }
        }
    }
}
