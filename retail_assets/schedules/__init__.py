"""What acts by itself: the weekly schedule, new input files, and word of a failed run or a plan to approve."""

from retail_assets.schedules.approvals import approval_webhook
from retail_assets.schedules.failures import failure_webhook
from retail_assets.schedules.new_files import new_input_files
from retail_assets.schedules.weekly import weekly_schedule

__all__ = ["approval_webhook", "failure_webhook", "new_input_files", "weekly_schedule"]
