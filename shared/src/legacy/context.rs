//! What released programs do with a [`Context`].

use crate::flows::sessions::Caller;
use crate::model::Result;
use crate::services::{App, Context, LimitCheck};

/// Release 0.1.0 read the app's fields straight from the context.
impl std::ops::Deref for Context {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}

impl Context {
    #[deprecated = "use `set_limit_check`"]
    pub fn subject_to(&mut self, admission: LimitCheck) {
        self.set_limit_check(admission);
    }
}

/// Release 0.2.0 passed no caller to `Form::parse`, so its ways to authenticate leave a note for that in the context.
pub(super) fn noting_caller(cx: &Context, caller: Result<Caller>) -> Result<Caller> {
    if let Ok(caller) = &caller {
        cx.excuses_password.get_or_init(|| caller.may_omit_password(cx));
    }
    caller
}
