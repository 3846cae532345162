"""The tables and figures of Ottonello and Winberry (2023), and three tables of our own."""
