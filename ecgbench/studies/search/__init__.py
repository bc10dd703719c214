"""The study of `search`: Optuna proposes settings, and each trial is one job of a sweep."""
