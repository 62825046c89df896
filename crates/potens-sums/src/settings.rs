//! What the layers of this crate do beside solving.

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) is_audited: bool,
    pub(crate) is_explained: bool,
}
