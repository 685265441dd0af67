"""What starts runs by itself: the weekly schedule, new input files, and a call for help when a run fails."""

from retail_assets.schedules.failures import failure_webhook
from retail_assets.schedules.new_files import new_input_files
from retail_assets.schedules.weekly import weekly_schedule

__all__ = ["failure_webhook", "new_input_files", "weekly_schedule"]
