"""Reading and writing the database files of NCBI BLAST+."""
