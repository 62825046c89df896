//! What the layers of this crate do beside solving.

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) is_audited: bool,
    pub(crate) is_explained: bool,
}
