"""What people read: tables, exports, plots and the HTML report."""
