name: recurrent
