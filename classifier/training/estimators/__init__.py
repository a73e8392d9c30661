"""Binary scikit-learn classifiers whose inner splits keep each subject on one side."""
