//! The types of event that an operator can receive by webhook or EventBridge.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EventType {
    UserCreated,
    UserVerified,
    UserUpdated,
    UserDeleted,
    SessionCreated,
}

impl EventType {
    pub const ALL: [Self; 5] =
        [Self::UserCreated, Self::UserVerified, Self::UserUpdated, Self::UserDeleted, Self::SessionCreated];

    pub fn name(self) -> &'static str {
        match self {
            Self::UserCreated => "user.created",
            Self::UserVerified => "user.verified",
            Self::UserUpdated => "user.updated",
            Self::UserDeleted => "user.deleted",
            Self::SessionCreated => "session.created",
        }
    }
}
