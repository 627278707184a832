"""The file formats of bags, read as far as they go.

rosbags needs a file's index, which a recorder writes last, and the mcap package drops the chunk
in which a file ends. Both also build an object for each message, which takes longer than the
filter does. So these modules walk the records themselves, and leave the content undecoded.
"""
