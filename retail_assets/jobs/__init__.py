"""The named jobs. They run in one process, since starting one for each step costs more than most steps do."""

from retail_assets.jobs.weekly import JOBS, judge_plan, read_inputs, selection_for, weekly_plan, weekly_repricing

__all__ = ["JOBS", "judge_plan", "read_inputs", "selection_for", "weekly_plan", "weekly_repricing"]
