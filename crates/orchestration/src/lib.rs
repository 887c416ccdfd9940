//! Runs holstein pipelines: YAML in, cached stages and Parquet tables out.
