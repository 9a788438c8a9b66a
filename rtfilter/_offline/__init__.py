"""A spec and stored audio in, filtered audio out: files, pipes and folders."""
