"""Readers of users' files: gas tables and measured voltage scans."""
