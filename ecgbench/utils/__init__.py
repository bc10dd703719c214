"""Small tools that every package uses. They know nothing about ECG."""
