//! Each rule, used rightly and wrongly.
