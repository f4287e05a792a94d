"""The same file back: what a lossless stream keeps of its original, and how that is rebuilt."""

from .original import open_original as open_original
from .rebuilding import Incomplete as Incomplete
from .rebuilding import difference as difference
from .rebuilding import restore as restore
from .rebuilding import restored_size as restored_size
from .trailer import check_restorable as check_restorable
from .trailer import is_restorable as is_restorable
from .trailer import name_with_suffix as name_with_suffix
from .trailer import restored_name as restored_name
from .trailer import stored_suffix as stored_suffix
from .trailer import suffix_to_store as suffix_to_store
