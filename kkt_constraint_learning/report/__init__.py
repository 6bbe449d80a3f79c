"""Pictures and words about a model, as one offline HTML page or a PNG."""
